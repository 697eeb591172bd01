//! Checks that every engine's shaders must pass, for faults that a software adapter hides.

#[cfg(target_os = "linux")]
mod amd;
mod hazards;
mod translate;

#[cfg(target_os = "linux")]
pub(crate) use amd::compile_for_amd;

use super::{Dispatch, Shader};

/// A shader as naga sees it.
pub(crate) struct Parsed {
    pub module: naga::Module,
    info: naga::valid::ModuleInfo,
    has_f64: bool,
}

impl Parsed {
    pub fn new(source: &str) -> Self {
        use naga::valid::{Capabilities, ValidationFlags, Validator};
        let module =
            naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        let has_f64 = source.starts_with("enable wgpu_f64");
        let mut capabilities = Capabilities::MEMORY_DECORATION_COHERENT;
        capabilities.set(Capabilities::FLOAT64, has_f64);
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        Self { module, info, has_f64 }
    }

    /// The members of a struct, and its size.
    pub fn members(&self, name: &str) -> (&[naga::StructMember], usize) {
        let (_, found) = self.module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
        (members, *span as usize)
    }
}

/// Panics unless each shader is free of known hazards, translates to every platform, and gets the
/// members of its `Step` from `dispatches`.
pub(crate) fn check<R>(shaders: &[Shader<R>], dispatches: &[Dispatch]) {
    for shader in shaders {
        let parsed = Parsed::new(&shader.source);
        let names: Vec<&str> = parsed.module.entry_points.iter().map(|entry| entry.name.as_str()).collect();
        assert_eq!(names, shader.entry_points);
        assert_eq!(hazards::find(&parsed), [], "in {names:?}");
        translate::to_every_platform(&parsed);

        let members: Vec<&str> = parsed.members("Step").0.iter().filter_map(|member| member.name.as_deref()).collect();
        for dispatch in dispatches.iter().filter(|dispatch| names.contains(&dispatch.entry_point)) {
            let given: Vec<&str> = dispatch.step.iter().map(|&(name, _)| name).collect();
            assert_eq!(given, members, "in {}", dispatch.entry_point);
        }
    }
}
