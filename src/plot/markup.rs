//! Text and data within SVG and HTML.

/// XML has no room for control characters, not even escaped.
pub(super) fn shown(character: char) -> char {
    if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') { '\u{fffd}' } else { character }
}

/// Text that stays text, in an element or in a quoted attribute.
pub(super) fn escaped(text: &str) -> String {
    let mut markup = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => markup.push_str("&amp;"),
            '<' => markup.push_str("&lt;"),
            '>' => markup.push_str("&gt;"),
            '"' => markup.push_str("&quot;"),
            '\'' => markup.push_str("&#39;"),
            '\n' | '\r' | '\t' => markup.push(character),
            _ => markup.push(shown(character)),
        }
    }
    markup
}

/// The encodings of pieces can be joined if all but the last have a multiple of three bytes.
pub(super) fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut text = String::with_capacity(bytes.len().div_ceil(3) * 4);
    for group in bytes.chunks(3) {
        let mut word = [0; 4];
        word[1..=group.len()].copy_from_slice(group);
        let bits = u32::from_be_bytes(word) as usize;
        for digit in 0..4 {
            text.push(if digit <= group.len() { DIGITS[(bits >> (18 - 6 * digit)) & 63].into() } else { '=' });
        }
    }
    text
}
