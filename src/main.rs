#[cfg(not(feature = "interpose"))]
#[global_allocator]
static ALLOCATOR: aerodrome::cli::HugePages = aerodrome::cli::HugePages;

fn main() -> std::process::ExitCode {
    aerodrome::cli::main()
}
