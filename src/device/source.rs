//! Assembling a shader from its files and from constants.

use crate::Precision;
use std::collections::HashSet;

/// The text of these files in `shaders/`.
macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $name, ".wgsl"))),+)
    };
}
pub(crate) use wgsl;

/// A WGSL module, and the buffers that it runs on. `R` names an engine's buffers.
///
/// Group 0 holds two uniforms: the module's own `Step`, which differs between dispatches, and a
/// struct that the engine writes for each job. Group 1 holds the storage buffers.
pub(crate) struct Shader<R> {
    pub source: String,
    /// No two shaders of an engine may have one in common.
    pub entry_points: &'static [&'static str],
    /// The sets of buffers that a dispatch can choose from, each in the order of the bindings.
    pub parts: Vec<Vec<Binding<R>>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Binding<R> {
    pub buffer: R,
    pub is_written: bool,
}

impl<R> Binding<R> {
    pub fn read(buffer: R) -> Self {
        Self { buffer, is_written: false }
    }

    pub fn write(buffer: R) -> Self {
        Self { buffer, is_written: true }
    }

    /// Buffers that are read, then buffers that are written.
    pub fn list(read: &[R], written: &[R]) -> Vec<Self>
    where
        R: Copy,
    {
        read.iter().copied().map(Self::read).chain(written.iter().copied().map(Self::write)).collect()
    }
}

/// A shader's text in the making. It has the type `real` and the function `exponential`.
#[derive(Clone)]
pub(crate) struct Source {
    preamble: &'static str,
    constants: Vec<Constant>,
    code: String,
}

#[derive(Clone)]
struct Constant {
    name: &'static str,
    value: String,
}

impl Source {
    pub fn new(precision: Precision) -> Self {
        let preamble = match precision {
            Precision::F32 => "alias real = f32;\nfn exponential(x: f32) -> f32 { return exp(x); }\n",
            Precision::F64 => concat!("enable wgpu_f64;\nalias real = f64;\n", wgsl!("exp_f64")),
        };
        Self { preamble, constants: Vec::new(), code: String::new() }
    }

    pub fn code(&mut self, code: impl AsRef<str>) {
        self.code += code.as_ref();
        self.code.push('\n');
    }

    /// A scalar, or a vector of two to four.
    pub fn constant(&mut self, name: &'static str, element: &str, values: &[impl std::fmt::Debug]) {
        let list = values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
        let kind = if values.len() == 1 { element.to_string() } else { format!("vec{}<{element}>", values.len()) };
        self.constants.push(Constant { name, value: format!("{kind}({list})") });
    }

    pub fn count(&mut self, name: &'static str, count: usize) {
        self.constant(name, "u32", &[count]);
    }

    pub fn real(&mut self, name: &'static str, value: f64) {
        self.constant(name, "real", &[value]);
    }

    pub fn flag(&mut self, name: &'static str, flag: bool) {
        self.constant(name, "bool", &[flag]);
    }

    /// The text, with only the constants that the code names. So a shader is the same, and is not
    /// compiled again, when others change.
    pub fn finish(self) -> String {
        let words: HashSet<&str> = self.code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').collect();
        let mut text = self.preamble.to_string();
        for Constant { name, value } in &self.constants {
            if words.contains(name) {
                text += &format!("const {name} = {value};\n");
            }
        }
        text + &self.code
    }
}
