//! Compiling shaders for a real AMD chip, without a card.
//!
//! Mesa's RADV driver pretends to have the chip that `RADV_FORCE_FAMILY` names. wgpu cannot open
//! that device, but plain Vulkan can compile for it and ask for the compiler's statistics.

use super::Parsed;
use crate::device::Shader;
use ash::vk;
use std::collections::HashMap;
use std::ffi::CString;

const VARIABLE: &str = "RADV_FORCE_FAMILY";
/// The Radeon RX 6800 and 6900.
const CHIP: &str = "navi21";
const MOST_STORAGE_BUFFERS: u32 = 20;
const SHOWN: [&str; 6] =
    ["VGPRs", "LDS size", "Subgroups per SIMD", "Instructions", "VMEM Clause", "Inverse Throughput"];
const FORBIDDEN: [&str; 3] = ["Spilled SGPRs", "Spilled VGPRs", "Scratch size"];

/// Prints the statistics of each labelled set of shaders, and panics on spills or scratch memory.
///
/// `test` is the name of the calling test. It runs again in a process of its own, since the other
/// tests must not see the pretended chip.
pub(crate) fn compile_for_amd<R>(test: &str, sets: impl FnOnce() -> Vec<(String, Vec<Shader<R>>)>) {
    if std::env::var_os(VARIABLE).is_none() {
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        let output = command.args([test, "--nocapture"]).env(VARIABLE, CHIP).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        println!("{report}");
        assert!(output.status.success() && report.contains(" 1 passed"), "{}", String::from_utf8_lossy(&output.stderr));
        return;
    }
    let compiler = Compiler::new();
    let mut faults = Vec::new();
    for (label, shaders) in sets() {
        println!("\n{label}: {}", SHOWN.join(", "));
        for shader in shaders {
            let parsed = Parsed::new(&shader.source);
            for entry_point in shader.entry_points {
                let statistics = compiler.statistics(&spirv(&parsed, entry_point), entry_point);
                let figures = SHOWN.map(|name| format!("{:8}", statistics.get(name).copied().unwrap_or(0)));
                println!("  {entry_point:16}{}", figures.concat());
                for name in FORBIDDEN.into_iter().filter(|&name| statistics[name] > 0) {
                    faults.push(format!("{label}, {entry_point}: {name} {}", statistics[name]));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// What wgpu would hand to this driver.
fn spirv(parsed: &Parsed, entry_point: &str) -> Vec<u32> {
    use naga::back::spv;
    use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy::*};
    let options = spv::Options {
        lang_version: (1, 5),
        bounds_check_policies: BoundsCheckPolicies {
            index: Restrict,
            buffer: Unchecked,
            image_load: Unchecked,
            binding_array: Unchecked,
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: false,
        ..Default::default()
    };
    let pipeline = spv::PipelineOptions { shader_stage: naga::ShaderStage::Compute, entry_point: entry_point.into() };
    spv::write_vec(&parsed.module, &parsed.info, &options, Some(&pipeline)).unwrap()
}

/// Nothing is destroyed, since the process ends with the test.
struct Compiler {
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
    layout: vk::PipelineLayout,
}

impl Compiler {
    fn new() -> Self {
        // SAFETY: each call gets live handles, and structures that outlive it. The library is never unloaded.
        unsafe {
            let entry = Box::leak(Box::new(ash::Entry::load().unwrap()));
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).unwrap();
            let is_radv = |&chip: &vk::PhysicalDevice| {
                let mut driver = vk::PhysicalDeviceDriverProperties::default();
                instance.get_physical_device_properties2(
                    chip,
                    &mut vk::PhysicalDeviceProperties2::default().push_next(&mut driver),
                );
                driver.driver_id == vk::DriverId::MESA_RADV
            };
            let chips = instance.enumerate_physical_devices().unwrap();
            let chip = chips.into_iter().find(is_radv).expect("Mesa's RADV driver is missing; .ci/setup installs it");

            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions =
                [ash::khr::pipeline_executable_properties::NAME.as_ptr(), ash::ext::robustness2::NAME.as_ptr()];
            let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true).shader_float64(true);
            let mut robust = vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
            let mut inspect =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut robust)
                .push_next(&mut inspect);
            let device = instance.create_device(chip, &info, None).unwrap();

            let uniforms = vec![
                binding(0, vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC),
                binding(1, vk::DescriptorType::UNIFORM_BUFFER),
            ];
            let storage =
                (0..MOST_STORAGE_BUFFERS).map(|index| binding(index, vk::DescriptorType::STORAGE_BUFFER)).collect();
            let sets = [uniforms, storage].map(|bindings| {
                device
                    .create_descriptor_set_layout(
                        &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                        None,
                    )
                    .unwrap()
            });
            let layout = device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)
                .unwrap();
            Self {
                executables: ash::khr::pipeline_executable_properties::Device::new(&instance, &device),
                device,
                layout,
            }
        }
    }

    fn statistics(&self, spirv: &[u32], entry_point: &str) -> HashMap<String, u64> {
        let name = CString::new(entry_point).unwrap();
        // SAFETY: as in `new`; naga has validated the module, and RADV gives all statistics as u64.
        unsafe {
            let module =
                self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(spirv), None).unwrap();
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(&name);
            let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;
            let info = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(self.layout);
            let pipeline = self.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
            let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
            let statistics = self.executables.get_pipeline_executable_statistics(&executable).unwrap();
            statistics
                .iter()
                .map(|entry| (entry.name_as_c_str().unwrap().to_string_lossy().into(), entry.value.u64))
                .collect()
        }
    }
}

fn binding(index: u32, kind: vk::DescriptorType) -> vk::DescriptorSetLayoutBinding<'static> {
    let binding = vk::DescriptorSetLayoutBinding::default().binding(index).descriptor_type(kind);
    binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
}
