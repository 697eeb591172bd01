//! The keys in the title line of an extended XYZ frame. In plain XYZ the same line is free text.

use super::Boundary;
use super::fields::{number, shown};

pub(super) struct Title<'a> {
    /// Keys and values, without their quotes and outer brackets.
    pairs: Vec<(&'a str, &'a str)>,
}

/// Splits off the first word, which quotes or brackets may hold together.
fn first_word(text: &str) -> (&str, &str) {
    let closing = match text.as_bytes().first() {
        Some(b'"') => b'"',
        Some(b'\'') => b'\'',
        Some(b'{') => b'}',
        Some(b'[') => b']',
        _ => return text.split_at(text.find(|c: char| c.is_whitespace() || c == '=').unwrap_or(text.len())),
    };
    let (mut depth, mut is_escaped) = (0, false);
    for (index, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'[' if closing == b']' => depth += 1,
            _ if byte == closing && depth == 0 => return (&text[1..index], &text[index + 1..]),
            _ if byte == closing => depth -= 1,
            _ => {}
        }
    }
    (&text[1..], "")
}

/// The entries of an array in any of its forms: `"1 2"`, `{1 2}`, `[1, 2]` or `[[1], [2]]`.
fn entries(value: &str) -> impl Iterator<Item = &str> {
    let has_brackets_or_points = value.contains(['[', '.']) || value.contains(", ") || !value.trim().contains(' ');
    let is_separator =
        move |c: char| c.is_whitespace() || "[]{}\"'".contains(c) || (c == ',' && has_brackets_or_points);
    value.split(is_separator).filter(|entry| !entry.is_empty())
}

impl<'a> Title<'a> {
    pub fn new(mut text: &'a str) -> Self {
        let mut pairs = Vec::new();
        while !text.is_empty() {
            let (key, rest) = first_word(text);
            text = rest.trim_start();
            if let Some(rest) = text.strip_prefix('=') {
                let (value, rest) = first_word(rest.trim_start());
                pairs.push((key, value));
                text = rest.trim_start();
            }
        }
        Self { pairs }
    }

    fn values(&self, wanted: &str) -> impl Iterator<Item = &'a str> {
        self.pairs.iter().filter(move |(key, _)| key.eq_ignore_ascii_case(wanted)).map(|&(_, value)| value)
    }

    fn properties(&self) -> Option<&'a str> {
        self.values("properties").find(|value| value.contains(':'))
    }

    pub fn is_extended(&self) -> bool {
        self.properties().is_some()
    }

    /// A value with fewer than two numbers is prose, as in `fcc lattice = 4.05 A`.
    fn numbers(&self, key: &str, count: usize) -> Result<Option<Vec<f64>>, String> {
        let Some(value) = self.values(key).find(|value| entries(value).filter_map(number).count() >= 2) else {
            return Ok(None);
        };
        let numbers: Option<Vec<f64>> = entries(value).map(|entry| number(entry).filter(|x| x.is_finite())).collect();
        match numbers {
            Some(numbers) if numbers.len() == count => Ok(Some(numbers)),
            _ => Err(format!("the {key} {} is malformed; give {count} finite numbers", shown(value))),
        }
    }

    pub fn bounds(&self) -> Result<Option<[[f64; 2]; 3]>, String> {
        let Some(cell) = self.numbers("lattice", 9)? else { return Ok(None) };
        let origin = self.numbers("origin", 3)?.unwrap_or(vec![0.0; 3]);
        let edges = std::array::from_fn(|edge| std::array::from_fn(|axis| cell[3 * edge + axis]));
        rectangular(edges, [origin[0], origin[1], origin[2]]).map(Some)
    }

    pub fn boundaries(&self) -> Result<[[Boundary; 2]; 3], String> {
        let kind = |flag: &str| match flag.to_ascii_lowercase().as_str() {
            "t" | "true" | "1" => Some(Boundary::Periodic),
            "f" | "false" | "0" => Some(Boundary::Fixed),
            _ => None,
        };
        // Unlike pbc, this tells a wall from an open side.
        if let Some(boundaries) = self.values("boundary").find_map(Boundary::from_flags) {
            return Ok(boundaries);
        }
        let Some(value) = self.values("pbc").next().filter(|_| self.values("lattice").next().is_some()) else {
            return Ok(Default::default());
        };
        match entries(value).map(kind).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[x, y, z]) => Ok([[x; 2], [y; 2], [z; 2]]),
            Some(&[all]) => Ok([[all; 2]; 3]),
            _ => Err(format!("pbc={} is malformed; give T or F for each axis", shown(value))),
        }
    }

    /// The height of a wall below a fluid that has no box.
    pub fn wall(&self) -> Option<f64> {
        self.values("wall").find_map(number).filter(|height| height.is_finite() && self.is_extended())
    }

    /// The names of the columns, if the title has `Properties`.
    pub fn columns(&self) -> Result<Option<Vec<String>>, String> {
        const MOST_COLUMNS: usize = 10_000;
        let Some(properties) = self.properties() else { return Ok(None) };
        let malformed = || format!("Properties={} is malformed; it must repeat name:type:columns", shown(properties));
        let mut names = Vec::new();
        for property in properties.split(':').collect::<Vec<_>>().chunks(3) {
            let &[name, _, width] = property else { return Err(malformed()) };
            match width.parse().ok().filter(|&width| width < MOST_COLUMNS - names.len()).ok_or_else(malformed)? {
                // ASE writes the atomic number as Z.
                1 if name == "Z" => names.push("element".to_string()),
                1 => names.push(name.to_string()),
                3 => names.extend(["x", "y", "z"].map(|axis| format!("{name}.{axis}"))),
                // OVITO's order, with the scalar last.
                4 if name.eq_ignore_ascii_case("orientation") => {
                    names.extend(["qx", "qy", "qz", "qw"].map(String::from))
                }
                width => names.extend((1..=width).map(|part| format!("{name}.{part}"))),
            }
        }
        Ok(Some(names))
    }
}

pub(super) const TILTED: &str = "the box is tilted; only rectangular boxes are supported";

/// The bounds of a box that is given by its three edges.
pub(super) fn rectangular(edges: [[f64; 3]; 3], origin: [f64; 3]) -> Result<[[f64; 2]; 3], String> {
    let entries = edges.as_flattened();
    let size = entries.iter().fold(0.0, |size, entry| entry.abs().max(size));
    if (0..9).any(|index| index % 4 != 0 && entries[index].abs() > 1e-12 * size) {
        return Err(TILTED.into());
    }
    Ok([0, 1, 2].map(|axis| [origin[axis], origin[axis] + edges[axis][axis]]))
}
