//! Flow fields in the legacy binary VTK format, which ParaView and VisIt open.

use std::io::{Result, Write};

/// Writes velocity and pressure at `points`: a grid of these sizes with x running fastest, or
/// without sizes a cloud.
pub fn write_vtk(
    writer: &mut dyn Write,
    sizes: Option<[usize; 3]>,
    points: &[[f64; 3]],
    samples: &[[f64; 4]],
) -> Result<()> {
    fn numbers<'a>(writer: &mut dyn Write, mut values: impl Iterator<Item = &'a f64>) -> Result<()> {
        values.try_for_each(|value| writer.write_all(&value.to_be_bytes()))?;
        writeln!(writer)
    }
    let count = points.len();
    writeln!(writer, "# vtk DataFile Version 3.0\nstokeslab flow\nBINARY")?;
    match sizes {
        Some([nx, ny, nz]) => writeln!(writer, "DATASET STRUCTURED_GRID\nDIMENSIONS {nx} {ny} {nz}")?,
        None => writeln!(writer, "DATASET POLYDATA")?,
    }
    writeln!(writer, "POINTS {count} double")?;
    numbers(writer, points.iter().flatten())?;
    if sizes.is_none() {
        writeln!(writer, "VERTICES {count} {}", 2 * count)?;
        (0..count as u32).flat_map(|point| [1, point]).try_for_each(|word| writer.write_all(&word.to_be_bytes()))?;
        writeln!(writer)?;
    }
    writeln!(writer, "POINT_DATA {count}\nVECTORS velocity double")?;
    numbers(writer, samples.iter().flat_map(|sample| &sample[..3]))?;
    writeln!(writer, "SCALARS pressure double 1\nLOOKUP_TABLE default")?;
    numbers(writer, samples.iter().map(|sample| &sample[3]))
}
