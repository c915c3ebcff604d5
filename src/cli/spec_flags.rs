//! The flags that say which regions of a trace are atomic.

use crate::config::options::{Options, TABLE};

/// What the table of options says of `option`.
pub fn help(option: &str) -> &'static str {
    TABLE.iter().find(|row| row.name == option).expect("a flag mirrors an option").help
}

#[derive(clap::Args)]
#[command(next_help_heading = "What is atomic (by default, every region of the trace)")]
pub struct SpecFlags {
    #[arg(long, value_name = "GLOB", help = help("atomic"))]
    atomic: Vec<String>,
    #[arg(long, value_name = "FILE", help = help("spec"))]
    spec: Vec<String>,
    #[arg(long, help = help("naive"))]
    naive: bool,
    #[arg(long, value_name = "FILE", help = help("exclude_methods"))]
    exclude_methods: Option<String>,
}

impl SpecFlags {
    pub fn options(&self) -> Result<Options, String> {
        let mut options = Options { naive: self.naive, ..Options::default() };
        self.atomic.iter().try_for_each(|glob| options.set("atomic", glob))?;
        self.spec.iter().try_for_each(|path| options.set("spec", path))?;
        self.exclude_methods.iter().try_for_each(|path| options.set("exclude_methods", path))?;
        Ok(options)
    }
}
