//! The `rddtool` command, and the choices that are the executable's to make and not the library's.

#[global_allocator]
static ALLOCATOR: rddtool::Allocator = rddtool::Allocator;

fn main() -> std::process::ExitCode {
    rddtool::run_cli(std::env::args_os())
}

/// Each shared library takes the loader a twentieth of a short run. With the little that is used of `libgcc_s` and
/// `libm` built in, lld leaves both out. GNU ld keeps `libm`.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static")
))]
#[allow(unsafe_code)]
mod built_in {
    // The unwinder, as `gcc -static-libgcc` links it. All of it, since GNU ld meets it before the code that calls it.
    #[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
    unsafe extern "C" {}

    // Dependencies call these, for such things as a progress bar's rate. No figure in a report goes through them.
    // SAFETY: each has the signature and the meaning of the C function whose name it takes.

    #[unsafe(no_mangle)]
    extern "C" fn log2(x: f64) -> f64 {
        libm::log2(x)
    }

    #[unsafe(no_mangle)]
    extern "C" fn log2f(x: f32) -> f32 {
        libm::log2f(x)
    }

    #[unsafe(no_mangle)]
    extern "C" fn log10(x: f64) -> f64 {
        libm::log10(x)
    }

    #[unsafe(no_mangle)]
    extern "C" fn pow(base: f64, exponent: f64) -> f64 {
        libm::pow(base, exponent)
    }
}
