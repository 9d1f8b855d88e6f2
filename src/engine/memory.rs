//! How much memory groups and rows may take.

use std::path::Path;
use std::sync::LazyLock;

/// Below this nothing is looked up, which spares a small run the reading of several files.
const ALWAYS_THERE: usize = 1 << 20;

/// The memory that a run may take: `--memory`, or else most of what the system allows.
#[derive(Clone, Copy, Default)]
pub struct Budget(pub Option<u64>);

impl Budget {
    /// Whether `bytes` are more than one of so many `shares` of it.
    pub fn is_passed(self, bytes: usize, shares: usize) -> bool {
        (self.0.is_some() || bytes > ALWAYS_THERE / 8) && bytes > self.bytes() / shares
    }

    /// The rest is for blocks, threads, and tables while they grow.
    pub fn bytes(self) -> usize {
        self.0.map_or_else(
            || (allowance() / 5 * 3).max(ALWAYS_THERE),
            |bytes| usize::try_from(bytes).unwrap_or(usize::MAX),
        )
    }

    /// What is left beside so many bytes that are held elsewhere, unless the user has said how much to take.
    pub fn beside(self, bytes: usize) -> Budget {
        if self.0.is_some() || !self.is_passed(bytes, 16) {
            return self;
        }
        let left = self.bytes().saturating_sub(bytes).max(self.bytes() / 16);
        Budget(Some(left as u64))
    }

    /// The part of each of so many queries that are answered at once.
    pub fn divided(self, queries: usize) -> Budget {
        if queries == 1 {
            return self;
        }
        Budget(Some((self.bytes() / queries).max(1) as u64))
    }

    /// How many of the threads can each have so many `bytes`.
    pub fn threads_for(self, bytes: usize) -> usize {
        const ALWAYS_ALLOWED: usize = 64 << 20;
        let threads = rayon::current_num_threads();
        if bytes * threads <= ALWAYS_ALLOWED {
            return threads;
        }
        let room = ALWAYS_ALLOWED.max(self.bytes() / 2);
        (room / bytes).clamp(1, threads)
    }

    /// Whether what cannot be spilled is too much. A low `--memory` only says when to spill.
    pub fn is_exhausted(self, bytes: usize) -> bool {
        bytes > ALWAYS_THERE && bytes > self.bytes().max(allowance() / 5 * 4)
    }
}

/// To be called before any thread is started.
pub fn prepare_for_limits() {
    crate::simd::survive_file_size_limit();
    if process_limits().iter().any(Option::is_some) {
        crate::simd::spare_address_space();
    } else {
        crate::simd::reuse_buffers();
    }
}

/// On its address space, and on its data.
fn process_limits() -> [Option<u64>; 2] {
    #[cfg(unix)]
    return [
        rustix::process::Resource::As,
        rustix::process::Resource::Data,
    ]
    .map(|limit| rustix::process::getrlimit(limit).current);
    #[cfg(not(unix))]
    [None; 2]
}

/// The least of what the machine, the cgroups and the process's own limits still allow, when it is first asked.
fn allowance() -> usize {
    static ALLOWANCE: LazyLock<u64> = LazyLock::new(|| {
        let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
        let status = read("/proc/self/status");
        let left = |(limit, used): (Option<u64>, &str)| {
            Some(limit?.saturating_sub(kilobytes(&status, used).unwrap_or(0)))
        };
        let process = process_limits()
            .into_iter()
            .zip(["VmSize:", "VmData:"])
            .filter_map(left);
        let cgroups = cgroup_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
        process
            .chain(cgroups)
            .chain(kilobytes(&read("/proc/meminfo"), "MemAvailable:"))
            .min()
            .unwrap_or(8 << 30)
    });
    usize::try_from(*ALLOWANCE).unwrap_or(usize::MAX)
}

/// In bytes, from a line such as `MemAvailable: 1024 kB`.
fn kilobytes(text: &str, name: &str) -> Option<u64> {
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.trim().strip_suffix("kB")?.trim().parse::<u64>().ok()? * 1024)
}

/// The tightest limit of the process's cgroup and those above it, in either version of cgroups.
fn cgroup_limit(memberships: &str, root: &Path) -> Option<u64> {
    let limits = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[&str]) = match controllers {
            // Past memory.high a process is not killed, but slowed to a crawl.
            "" => (root.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        let limit = |group: &Path| {
            let read = |file| std::fs::read_to_string(root.join(group).join(file)).ok();
            files
                .iter()
                .filter_map(|file| read(file)?.trim().parse::<u64>().ok())
                .min()
        };
        Path::new(path.trim_start_matches('/'))
            .ancestors()
            .filter_map(limit)
            .min()
    };
    memberships.lines().filter_map(limits).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/memory.max", "400\n"),
            ("a/b/memory.max", "max\n"),
            ("a/c/memory.high", "350\n"),
            ("memory/memory.limit_in_bytes", "300\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/a/b\n", root.path()), Some(400));
        assert_eq!(
            cgroup_limit("3:cpu:/a\n2:memory:/not/mounted\n", root.path()),
            Some(300)
        );
        assert_eq!(cgroup_limit("0::/a/c\n", root.path()), Some(350));
        assert_eq!(cgroup_limit("0::/\n", root.path()), None);
    }
}
