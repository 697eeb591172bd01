//! Cutting a line into fields, and reading a field as a number.

/// What separates fields. `None` is any run of white space.
pub(super) type Delimiter = Option<u8>;

/// In the order in which they are tried.
pub(super) const DELIMITERS: [Delimiter; 5] = [Some(b';'), Some(b'\t'), Some(b'|'), Some(b','), None];

/// The text of a comment line.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A row that starts with a spreadsheet's error, or with a cell too narrow to show, is still a row.
    let cell = line.trim_start_matches('"');
    let is_error = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|error| cell.starts_with(error));
    let is_hidden = cell.starts_with("###")
        && cell
            .trim_start_matches('#')
            .strip_prefix([',', ';', '\t'])
            .is_some_and(|rest| rest.contains(|c: char| c.is_ascii_digit()));
    if is_error || is_hidden {
        return None;
    }
    // A spreadsheet quotes a comment that holds its delimiter.
    ["#", "%", "//", "!", "\"#"]
        .into_iter()
        .find_map(|mark| line.strip_prefix(mark))
        .map(|text| text.trim_start_matches(['#', '%']))
}

/// An empty row or a comment.
pub(super) fn is_filler(line: &str) -> bool {
    let is_number = line.as_bytes().first().is_some_and(u8::is_ascii_digit);
    !is_number && (line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c)) || comment(line).is_some())
}

/// The fields of a line, trimmed and unquoted, up to a comment that follows them.
pub(super) fn split(line: &str, delimiter: Delimiter) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = if delimiter.is_none() { rest?.trim_ascii_start() } else { rest? };
        if delimiter.is_none() && (text.is_empty() || text.starts_with('#')) {
            return None;
        }
        let (mut is_quoted, mut end) = (false, text.len());
        rest = None;
        for (index, byte) in text.bytes().enumerate() {
            if byte == b'"' {
                is_quoted = !is_quoted;
            } else if !is_quoted && delimiter.map_or(byte.is_ascii_whitespace(), |delimiter| byte == delimiter) {
                (end, rest) = (index, Some(&text[index + 1..]));
                break;
            } else if byte == b'#' && !is_quoted && index > 0 && text.as_bytes()[index - 1].is_ascii_whitespace() {
                end = index;
                break;
            }
        }
        Some(text[..end].trim_matches(|c: char| c.is_ascii_whitespace() || c == '"' || c == '\''))
    })
}

/// All fields, without the empty ones that trailing delimiters leave.
pub(super) fn collect(line: &str, delimiter: Delimiter) -> Vec<&str> {
    let mut fields: Vec<_> = split(line, delimiter).collect();
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

/// Also reads a decimal comma, and Fortran's `1.0D-3`.
#[inline]
pub(super) fn number(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| field.replacen(',', ".", 1).replacen(['D', 'd'], "e", 1).parse().ok())
}

/// Also reads `3.0` and `3e0`, as NumPy and spreadsheets write whole numbers.
pub(super) fn whole_number(field: &str) -> Option<i64> {
    let is_exact = |value: &f64| value.fract() == 0.0 && value.abs() < 2e15;
    field.parse().ok().or_else(|| number(field).filter(is_exact).map(|value| value as i64))
}

/// All fields between white space, if each is a finite number.
pub(super) fn numbers(line: &str) -> Option<Vec<f64>> {
    split(line, None).map(|field| number(field).filter(|value| value.is_finite())).collect()
}

/// Watches a file's decimal marks, because a comma or point may also group thousands.
#[derive(Default)]
pub(super) struct DecimalMarks {
    /// For the point and the comma: the first line and field that had one.
    first: [Option<(usize, String)>; 2],
    has_sure_comma: bool,
}

impl DecimalMarks {
    #[inline]
    pub fn note(&mut self, field: &str, line: usize) {
        let Some(mark) = field.bytes().position(|byte| byte == b'.' || byte == b',') else { return };
        let is_comma = field.as_bytes()[mark] == b',';
        self.first[usize::from(is_comma)].get_or_insert_with(|| (line, field.to_string()));
        if is_comma && !self.has_sure_comma {
            let (whole, fraction) = (field[..mark].trim_start_matches(['+', '-']), &field[mark + 1..]);
            let could_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
            self.has_sure_comma = !could_group;
        }
    }

    /// The line and the cause, if the numbers could be read in two ways.
    pub fn doubt(&self, delimiter: Delimiter) -> Option<(usize, String)> {
        match &self.first {
            [Some((first, point)), Some((second, comma))] => Some((
                *first.max(second),
                format!(
                    "{point:?} has a decimal point but {comma:?} a comma; use one decimal mark, and no thousands separators"
                ),
            )),
            [None, Some((line, comma))] if !self.has_sure_comma && delimiter != Some(b';') => {
                Some((*line, format!("the comma in {comma:?} could mark decimals or thousands; use a decimal point")))
            }
            _ => None,
        }
    }
}

/// A field for a message: quoted, escaped, and cut short.
pub(super) fn shown(field: &str) -> String {
    let short: String = field.chars().take(40).collect();
    format!("{short:?}{}", if short.len() < field.len() { "..." } else { "" })
}
