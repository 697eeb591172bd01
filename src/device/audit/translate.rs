//! Translating a shader as wgpu does on each platform.

use super::Parsed;
use naga::back::{hlsl, msl, spv};

pub(super) fn to_every_platform(Parsed { module, info, has_f64 }: &Parsed) {
    assert!(!spv::write_vec(module, info, &Default::default(), None).unwrap().is_empty());

    let mut text = String::new();
    let translated =
        hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(module, info, None).unwrap();
    assert!(translated.entry_point_names.iter().all(Result::is_ok));

    // Metal has no double precision, and coherent buffers from version 3.2.
    if !has_f64 {
        let is_decorated = module.global_variables.iter().any(|(_, global)| !global.memory_decorations.is_empty());
        let options = msl::Options { lang_version: if is_decorated { (3, 2) } else { (2, 0) }, ..Default::default() };
        let (_, translated) = msl::write_string(module, info, &options, &Default::default()).unwrap();
        assert!(translated.entry_point_names.iter().all(Result::is_ok));
    }
}
