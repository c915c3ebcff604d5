//! `aerodrome manuals`: the man pages and shell completions, for packaging.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome};

const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions/aerodrome"),
    (Shell::Zsh, "zsh/vendor-completions/_aerodrome"),
    (Shell::Fish, "fish/vendor_completions.d/aerodrome.fish"),
];

#[derive(clap::Args)]
pub struct Args {
    /// Such as ~/.local/share or /usr/local/share
    share: PathBuf,
}

pub fn run(args: Args) -> Outcome {
    write(&args.share).map_err(|error| format!("{}: {error}", args.share.display()))?;
    Ok(ExitCode::SUCCESS)
}

fn write(share: &Path) -> std::io::Result<()> {
    let pages = share.join("man/man1");
    fs::create_dir_all(&pages)?;
    clap_mangen::generate_to(Cli::command(), pages)?;
    for (shell, path) in COMPLETIONS {
        let (path, mut script) = (share.join(path), Vec::new());
        clap_complete::generate(shell, &mut Cli::command(), "aerodrome", &mut script);
        path.parent().map(fs::create_dir_all).transpose()?;
        fs::write(path, script)?;
    }
    Ok(())
}
