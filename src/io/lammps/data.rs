//! LAMMPS data files: a title, a header of counts and bounds, then named sections.

use super::{require_newline, require_unique_ids, styles};
use crate::Result;
use crate::io::collector::require_memory;
use crate::io::counted::{Count, TOO_MANY_ROWS};
use crate::io::fields::{self, number, shown, whole_number};
use crate::io::lines::Lines;
use crate::io::particles::Labels;
use crate::io::title::{TILTED, rectangular};
use crate::io::{Particles, Reader, Types, columns};
use std::collections::HashMap;

/// The numbers that start a line, and the words after them.
fn numbers_and_keyword(line: &str) -> (Vec<f64>, String) {
    let fields = fields::collect(line.split('#').next().unwrap_or(line), None);
    let numbers: Vec<f64> = fields.iter().map_while(|field| number(field)).collect();
    let keyword = fields[numbers.len()..].join(" ");
    (numbers, keyword)
}

pub fn matches(head: &[String]) -> bool {
    let has = |wanted: &[&str]| {
        head.iter()
            .map(|line| numbers_and_keyword(line))
            .any(|(numbers, keyword)| !numbers.is_empty() && wanted.contains(&keyword.as_str()))
    };
    has(&["atoms"]) && has(&["atom types", "xlo xhi", "avec"])
}

fn is_section(line: &str) -> bool {
    line.trim_start().starts_with(char::is_alphabetic)
}

#[derive(Default)]
struct Header {
    atoms: Option<Count>,
    bonds: Option<Count>,
    ellipsoids: Option<Count>,
    has_bond_types: bool,
    ranges: [Option<[f64; 2]>; 3],
    edges: [Option<[f64; 3]>; 3],
    origin: [f64; 3],
}

impl Header {
    /// Stops before the first section.
    fn read(lines: &mut Lines) -> Result<Self> {
        let mut header = Self::default();
        while lines.advance_to_content()? {
            if header.atoms.is_some() && is_section(lines.text()) {
                lines.step_back();
                break;
            }
            header.note(lines)?;
        }
        Ok(header)
    }

    fn note(&mut self, lines: &Lines) -> Result<()> {
        let (numbers, keyword) = numbers_and_keyword(lines.text());
        let miswritten = || lines.error(format!("{} is malformed; correct it", shown(lines.text().trim())));
        let count = || match numbers[..] {
            [count] if count >= 0.0 && count.fract() == 0.0 => Count::new(count as u64, lines).map(Some),
            _ => Err(miswritten()),
        };
        let range = || numbers.as_slice().try_into().map(Some).map_err(|_| miswritten());
        let vector = || <[f64; 3]>::try_from(numbers.as_slice()).map_err(|_| miswritten());
        match keyword.as_str() {
            _ if numbers.is_empty() => {}
            "atoms" => self.atoms = count()?,
            "bonds" => self.bonds = count()?,
            "ellipsoids" => self.ellipsoids = count()?,
            "bond types" => self.has_bond_types = numbers[0] > 0.0,
            "xlo xhi" => self.ranges[0] = range()?,
            "ylo yhi" => self.ranges[1] = range()?,
            "zlo zhi" => self.ranges[2] = range()?,
            "avec" => self.edges[0] = Some(vector()?),
            "bvec" => self.edges[1] = Some(vector()?),
            "cvec" => self.edges[2] = Some(vector()?),
            "abc origin" => self.origin = vector()?,
            "xy xz yz" if vector()? != [0.0; 3] => return Err(lines.error(TILTED)),
            _ => {}
        }
        Ok(())
    }

    fn bounds(&self) -> Result<Option<[[f64; 2]; 3]>, String> {
        // LAMMPS' own defaults, which files for two dimensions rely on.
        match (self.ranges, self.edges) {
            ([Some(x), Some(y), z], _) => Ok(Some([x, y, z.unwrap_or([-0.5, 0.5])])),
            (_, [Some(a), Some(b), c]) => rectangular([a, b, c.unwrap_or([0.0, 0.0, 1.0])], self.origin).map(Some),
            _ => Ok(None),
        }
    }
}

/// The sections that matter here, as far as they have been read.
#[derive(Default)]
struct Sections {
    particles: Option<Particles>,
    has_ellipsoids: bool,
    atom_labels: HashMap<String, String>,
    bond_labels: HashMap<String, String>,
}

pub fn read(reader: &Reader, lines: &mut Lines) -> Result<Particles> {
    let header = Header::read(lines)?;
    let mut sections = Sections::default();
    while lines.advance_to_content()? {
        if is_section(lines.text()) {
            sections.read(reader, &header, lines)?;
        }
    }
    let mut particles = sections.particles.unwrap_or_default();
    for (count, name, is_read) in [
        (header.atoms, "Atoms", !particles.positions.is_empty()),
        (header.bonds, "Bonds", particles.bonds.is_some()),
        (header.ellipsoids, "Ellipsoids", sections.has_ellipsoids),
    ] {
        if let Some(count) = count.filter(|count| count.rows > 0 && !is_read) {
            let problem = format!("the count is {}, but there is no section {name}; complete the file", count.rows);
            return Err(lines.error_at(count.line, problem));
        }
    }
    relabel(&mut particles.types, &sections.atom_labels);
    relabel(&mut particles.bond_types, &sections.bond_labels);
    header
        .bounds()
        .and_then(|bounds| particles.set_box(bounds, [true; 3]))
        .map_err(|problem| lines.file_error(problem))?;
    Ok(particles)
}

impl Sections {
    /// Reads the section that the current line heads, if it matters.
    fn read(&mut self, reader: &Reader, header: &Header, lines: &mut Lines) -> Result<()> {
        let heading = lines.text().to_string();
        let name = numbers_and_keyword(&heading).1;
        let count = match name.as_str() {
            "Atom Type Labels" => return read_labels(lines, &mut self.atom_labels),
            "Bond Type Labels" => return read_labels(lines, &mut self.bond_labels),
            "Atoms" => header.atoms,
            "Bonds" => header.bonds,
            "Ellipsoids" => header.ellipsoids,
            _ => return Ok(()),
        };
        let count =
            count.ok_or_else(|| lines.error(format!("the header has no count of {}; add it", name.to_lowercase())))?;
        match (name.as_str(), &mut self.particles) {
            ("Atoms", None) => {
                let style = heading.split_once('#').map_or("", |(_, style)| style);
                self.particles = Some(read_atoms(reader, header, count, style, lines)?);
            }
            ("Atoms", Some(_)) => return Err(lines.error("there is a second section Atoms; give one data file")),
            (_, None) => return Err(lines.error(format!("the section {name} comes before Atoms; move it behind"))),
            ("Bonds", Some(particles)) => read_bonds(count, lines, particles)?,
            (_, Some(particles)) => {
                read_ellipsoids(count, lines, particles)?;
                self.has_ellipsoids = true;
            }
        }
        require_newline(lines)?;
        if lines.advance_to_content()? {
            if !is_section(lines.text()) {
                return Err(lines.error(TOO_MANY_ROWS));
            }
            lines.step_back();
        }
        Ok(())
    }
}

fn read_atoms(reader: &Reader, header: &Header, count: Count, style: &str, lines: &mut Lines) -> Result<Particles> {
    let has_bonds = header.has_bond_types || header.bonds.is_some_and(|bonds| bonds.rows > 0);
    let names = |row: &str| match &reader.columns {
        Some(names) => columns::given(names, fields::collect(row, None).len()),
        None => styles::columns(style, row, has_bonds),
    };
    let particles = count.read(lines, &is_section, &|row| Ok((names(row)?, None)))?;
    require_unique_ids(&particles, lines)?;
    Ok(particles)
}

/// Finds atoms by their ids.
struct Rows(Vec<(i64, usize)>);

impl Rows {
    fn new(particles: &Particles) -> Self {
        let mut rows: Vec<(i64, usize)> = particles.ids.iter().flatten().copied().zip(0..).collect();
        rows.sort_unstable();
        Self(rows)
    }

    fn find(&self, id: &str, lines: &Lines) -> Result<usize> {
        let Self(rows) = self;
        let place = whole_number(id).and_then(|id| rows.binary_search_by_key(&id, |&(id, _)| id).ok());
        place
            .map(|place| rows[place].1)
            .ok_or_else(|| lines.error(format!("no atom has the id {}; correct it", shown(id))))
    }
}

fn read_bonds(count: Count, lines: &mut Lines, particles: &mut Particles) -> Result<()> {
    let (rows, mut bonds, mut types) = (Rows::new(particles), Vec::new(), Labels::default());
    for found in 0..count.rows {
        count.advance(lines, found, &is_section)?;
        if found.is_power_of_two() {
            require_memory(2 * found, size_of::<[usize; 2]>() + size_of::<u32>() + types.row_bytes())?;
        }
        let [_, kind, first, second] = fields::collect(lines.text(), None)[..] else {
            return Err(lines.error("a bond needs its id, its type and two atoms; correct the row"));
        };
        bonds.push([rows.find(first, lines)?, rows.find(second, lines)?]);
        types.push(kind);
    }
    (particles.bonds, particles.bond_types) = (Some(bonds), Some(types.finish()));
    Ok(())
}

/// Ellipsoids give orientations, and radii if every atom is a sphere.
fn read_ellipsoids(count: Count, lines: &mut Lines, particles: &mut Particles) -> Result<()> {
    let (rows, atoms) = (Rows::new(particles), particles.positions.len());
    let (mut orientations, mut radii) = (vec![[1.0, 0.0, 0.0, 0.0]; atoms], vec![None; atoms]);
    for found in 0..count.rows {
        count.advance(lines, found, &is_section)?;
        let Some(&[id, a, b, c, w, i, j, k]) = fields::numbers(lines.text()).as_deref() else {
            return Err(lines.error("an ellipsoid needs its atom, three diameters and a quaternion; correct the row"));
        };
        let (row, norm) = (rows.find(&id.to_string(), lines)?, crate::vector::flat::norm(&[w, i, j, k]));
        if !norm.is_normal() {
            return Err(lines.error("the quaternion has no direction; correct it"));
        }
        // LAMMPS normalises it too.
        orientations[row] = [w, i, j, k].map(|part| part / norm);
        radii[row] = (a == b && b == c && a > 0.0).then_some(0.5 * a);
    }
    particles.orientations = Some(orientations);
    match radii.into_iter().collect() {
        Some(radii) => particles.radii = Some(radii),
        None => {
            particles.warnings.push("the sizes of the ellipsoids are skipped, because not all atoms are spheres".into())
        }
    }
    Ok(())
}

/// Rows of a type's number and its name.
fn read_labels(lines: &mut Lines, labels: &mut HashMap<String, String>) -> Result<()> {
    while lines.advance_to_content()? {
        if is_section(lines.text()) {
            lines.step_back();
            break;
        }
        let [number, name] = fields::collect(lines.text(), None)[..] else {
            return Err(lines.error("a type label needs a number and a name; correct the row"));
        };
        if labels.len().is_power_of_two() {
            require_memory(2 * labels.len(), 2 * lines.text().len() + 200)?;
        }
        labels.insert(number.to_string(), name.to_string());
    }
    Ok(())
}

/// Rows may give a type by its number or by its name.
fn relabel(types: &mut Option<Types>, labels: &HashMap<String, String>) {
    let Some(types) = types.as_mut().filter(|_| !labels.is_empty()) else { return };
    let mut named = Labels::default();
    for name in &types.names {
        named.push(labels.get(name).unwrap_or(name));
    }
    let named = named.finish();
    for index in &mut types.indices {
        *index = named.indices[*index as usize];
    }
    types.names = named.names;
}
