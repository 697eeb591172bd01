//! Knowing the formats that cannot be read, so that a refusal can name them.

use super::fields::{self, is_filler};

const CONVERT: &str = "convert it to CSV, extended XYZ or GSD, for example with OVITO or ASE";
const UNPACK: &str = "unpack it, or compress it with gzip";
const EXPORT: &str = "save the particles as CSV or .npy";

/// Where the signature stands, the signature, what the file then is, and the remedy.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x1f\x8b", "compressed with gzip once too often", "unpack it"),
    (0, b"BZh", "compressed with bzip2", UNPACK),
    (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4", UNPACK),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (257, b"ustar", "a tar archive", "unpack it"),
    (0, b"PK\x03\x04", "a zip archive, a NumPy .npz or a workbook", "unpack it, or save it as CSV or .npy"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook", EXPORT),
    (0, b"\x89HDF", "an HDF5 file", EXPORT),
    (0, b"MATLAB ", "a MATLAB file", EXPORT),
    (0, b"PAR1", "a Parquet file", EXPORT),
    (0, b"ARROW1", "an Arrow file", EXPORT),
    (0, b"SQLite format", "an SQLite database", EXPORT),
    (0, b"\x80\x04\x95", "a Python pickle", EXPORT),
    (0, b"\x80\x05\x95", "a Python pickle", EXPORT),
    (0, b"%PDF", "a PDF document", EXPORT),
    (0, b"\x89PNG", "a PNG image", EXPORT),
    (0, b"\xff\xd8\xff", "a JPEG image", EXPORT),
    (0, b"II*\0", "a TIFF image", EXPORT),
    (0, b"CDF\x01", "a NetCDF file", CONVERT),
    (0, b"CDF\x02", "a NetCDF file", CONVERT),
    (4, b"CORD", "a DCD trajectory", CONVERT),
    (0, b"\0\0\x07\xcb", "a GROMACS XTC trajectory", CONVERT),
    (0, b"\0\0\x07\xc9", "a GROMACS TRR trajectory", CONVERT),
    (0, b"- of Ulm", "an ASE trajectory", CONVERT),
    (0, b"LammpS RestartT", "a LAMMPS restart file", "convert it with write_data"),
    (8, b"DUMPATOM", "a binary LAMMPS dump", "convert it with binary2txt"),
    (8, b"DUMPCUSTOM", "a binary LAMMPS dump", "convert it with binary2txt"),
    (0, b"stokeslab checkpoint", "a checkpoint", "resume its run, or read the run's final.csv or trajectory"),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with git lfs pull"),
];

/// How a line near the start begins, and what the file then is.
const OPENINGS: &[(&str, &str)] = &[
    ("# vtk DataFile", "a VTK file"),
    ("<VTKFile", "a VTK file"),
    ("<hoomd_xml", "a HOOMD XML file"),
    ("<galamost_xml", "a GALAMOST XML file"),
    ("ATOM  ", "a PDB file"),
    ("HETATM", "a PDB file"),
    ("CRYST1", "a PDB file"),
    ("@<TRIPOS>", "a MOL2 file"),
    ("_cell_length_a", "a CIF file"),
    ("_atom_site", "a CIF file"),
    ("Number of particles =", "an AtomEye CFG file"),
    ("format ascii 1.0", "a PLY mesh"),
    ("format binary_", "a PLY mesh"),
    ("facet normal", "an STL mesh"),
    ("$MeshFormat", "a Gmsh mesh"),
    ("FoamFile", "an OpenFOAM file"),
    ("PRIMCOORD", "an XSF file"),
    ("$coord", "a Turbomole file"),
    ("%BLOCK POSITIONS", "a CASTEP cell file"),
    ("ATOMIC_POSITIONS", "a Quantum ESPRESSO input file"),
    ("lattice_vector ", "an FHI-aims geometry"),
    ("#F A ", "an IMD file"),
    ("%FLAG ", "an Amber topology"),
    ("OUTER LOOP: ", "a Gaussian cube file"),
    ("LAMMPS (", "a LAMMPS log"),
    ("atom_style ", "a LAMMPS input script"),
    ("creator: LAMMPS", "a LAMMPS dump in YAML"),
    ("%%MatrixMarket", "a Matrix Market file"),
    ("# .PCD ", "a PCD point cloud"),
    ("ZONE ", "a Tecplot file"),
    ("BIOGRF ", "a BGF file"),
    ("%block AtomicCoordinates", "a SIESTA input file"),
    ("%chk=", "a Gaussian input file"),
];

const EXTENSIONS: &[(&str, &str)] = &[
    ("pdb", "a PDB file"),
    ("gro", "a GROMACS .gro file"),
    ("cif", "a CIF file"),
    ("sdf", "an MDL molfile"),
    ("cube", "a Gaussian cube file"),
    ("gen", "a DFTB+ geometry"),
    ("g96", "a GROMOS file"),
    ("inpcrd", "an Amber coordinate file"),
    ("mdcrd", "an Amber coordinate file"),
    ("rst7", "an Amber coordinate file"),
    ("crd", "an Amber or CHARMM coordinate file"),
    ("arc", "a Tinker archive"),
    ("txyz", "a Tinker file"),
    ("psf", "a PSF topology"),
    ("vtf", "a VTF trajectory"),
    ("obj", "an OBJ mesh"),
    ("off", "an OFF mesh"),
    ("json", "JSON"),
    ("yaml", "YAML"),
    ("yml", "YAML"),
    ("toml", "TOML"),
];

fn refusal(what: &str, remedy: &str) -> String {
    format!("it is {what}, which cannot be read here; {remedy}")
}

/// The refusal for a file whose first bytes show that it is no text.
pub(super) fn binary(start: &[u8]) -> Option<String> {
    let is_signed = |(place, signature, ..): &&(usize, &[u8], _, _)| {
        start.get(*place..).is_some_and(|rest| rest.starts_with(signature))
    };
    if let Some((_, _, what, remedy)) = SIGNATURES.iter().find(is_signed) {
        return Some(refusal(what, remedy));
    }
    matches!(start, [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..])
        .then(|| "it is binary or UTF-32; save it as UTF-8 text or .npy".into())
}

/// The refusal for text in another format, whose numbers might otherwise pass for a table.
pub(super) fn text(head: &[String], extension: &str) -> Option<String> {
    if head.iter().any(|line| line.contains('\0')) {
        return Some("it is binary, or has a gap of zero bytes; save it as UTF-8 text or .npy".into());
    }
    // The title of an XYZ file is free text.
    if head.first().is_some_and(|line| super::counted::count_in(line).is_some()) {
        return None;
    }
    let opens = |(opening, _): &&(&str, &str)| {
        head.iter().any(|line| line.trim_start().starts_with(opening) && !super::table::is_header(line))
    };
    let what = OPENINGS.iter().find(opens).map(|&(_, what)| what).or_else(|| by_layout(head, extension))?;
    Some(refusal(what, CONVERT))
}

fn by_layout(head: &[String], extension: &str) -> Option<&'static str> {
    let line = |index: usize| head.get(index).map_or("", |line| line.trim());
    let has_numbers = |index: usize, count: usize| fields::numbers(line(index)).is_some_and(|row| row.len() == count);
    let first = head.iter().find(|line| !is_filler(line))?.trim();
    let is_mode =
        |index| ["direct", "cartesian", "selective"].iter().any(|mode| line(index).to_lowercase().starts_with(mode));
    let has_residue = line(2).starts_with(|c: char| c.is_ascii_digit()) && line(2).contains(char::is_alphabetic);
    let is_json =
        first.starts_with("{\"") || first.starts_with("[{") || first.starts_with("[[") || ["{", "["].contains(&first);
    if has_numbers(1, 1) && (2..5).all(|index| has_numbers(index, 3)) && (6..8).any(is_mode) {
        Some("a VASP POSCAR file")
    } else if extension == "gro" || (line(1).parse::<u64>().is_ok() && has_residue && head[2].len() >= 44) {
        Some("a GROMACS .gro file")
    } else if line(3).ends_with("V2000") || line(3).ends_with("V3000") {
        Some("an MDL molfile")
    } else if line(0).starts_with("t = ") && line(1).starts_with("b = ") {
        Some("an oxDNA configuration")
    } else if head.iter().filter(|line| line.starts_with("# name: ")).count() > 1 {
        Some("an Octave file of several variables")
    } else if first == "OFF" {
        Some("an OFF mesh")
    } else if extension == "obj" && head.iter().any(|line| line.starts_with("v ")) {
        Some("an OBJ mesh")
    } else if head.iter().any(|line| line.trim() == "Coords") {
        Some("a LAMMPS molecule template")
    } else if first.starts_with('<') {
        Some("XML or HTML")
    } else {
        is_json.then_some("JSON")
    }
}

/// The refusal for a file that is no table, if its name says what it is.
pub(super) fn by_extension(extension: &str) -> Option<String> {
    EXTENSIONS.iter().find(|(known, _)| *known == extension).map(|(_, what)| refusal(what, CONVERT))
}
