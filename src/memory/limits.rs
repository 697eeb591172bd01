//! The bytes that Linux's limits leave to this process. Without its files, they are infinite.

use std::fs::read_to_string;
use std::path::Path;

/// The number after `label` on the line that starts with it. "unlimited" and "max" are none.
fn number_after(text: &str, label: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Under `ulimit -v` and `ulimit -d`, which count pages that are mapped but never touched too.
pub(crate) fn address_space() -> f64 {
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    let left = |limit: &str, used: &str| {
        let limit = number_after(&limits, limit)?;
        Some(limit - 1024.0 * number_after(&read_to_string("/proc/self/status").ok()?, used)?)
    };
    let both = [left("Max address space", "VmSize:"), left("Max data size", "VmData:")];
    both.into_iter().flatten().fold(f64::INFINITY, f64::min)
}

/// Under the limits of a container or a batch job.
pub(super) fn cgroup() -> f64 {
    left_in_cgroups(&read_to_string("/proc/self/cgroup").unwrap_or_default(), Path::new("/sys/fs/cgroup"))
}

/// The names that a version of cgroups uses.
struct Version {
    folder: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// Cached files count as used, but give way.
    cache: [&'static str; 2],
}

const VERSION_1: Version = Version {
    folder: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file ", "total_inactive_file "],
};
const VERSION_2: Version =
    Version { folder: "", limit: "memory.max", usage: "memory.current", cache: ["active_file ", "inactive_file "] };

/// `membership` has lines of `id:controllers:path`.
fn left_in_cgroups(membership: &str, root: &Path) -> f64 {
    let mut least = f64::INFINITY;
    for line in membership.lines() {
        let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let version = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|controller| controller == "memory") => VERSION_1,
            _ => continue,
        };
        // Batch systems put the limit on the job, and the process in a group below it.
        for group in Path::new(path.trim_start_matches('/')).ancestors() {
            if let Some(left) = left_in_group(&root.join(version.folder).join(group), &version) {
                least = least.min(left);
            }
        }
    }
    least
}

fn left_in_group(folder: &Path, version: &Version) -> Option<f64> {
    let read = |name: &str| read_to_string(folder.join(name)).unwrap_or_default();
    let limit = number_after(&read(version.limit), "")?;
    let statistics = read("memory.stat");
    let cache: f64 = version.cache.iter().filter_map(|label| number_after(&statistics, label)).sum();
    Some(limit - (number_after(&read(version.usage), "")? - cache))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "700\n"),
            ("job/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n"),
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.current", "700\n"),
            ("memory/job/memory.limit_in_bytes", "500\n"),
            ("memory/job/memory.usage_in_bytes", "300\n"),
            ("memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 50\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(left_in_cgroups("0::/job/step\n", root.path()), 600.0);
        assert_eq!(left_in_cgroups("5:cpu:/other\n4:memory:/job/step\n", root.path()), 250.0);
        assert_eq!(left_in_cgroups("0::/\n", root.path()), f64::INFINITY);
    }
}
