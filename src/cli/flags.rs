//! The options of a running program as flags, made from the one table.

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::config::options::{self, Options, Row, Scope, TABLE};

fn rows() -> impl Iterator<Item = &'static Row> {
    TABLE.iter().filter(|row| row.scope != Scope::Jvm && row.name != "help")
}

/// The names and values that were given.
pub struct LiveFlags(Vec<(String, String)>);

impl clap::Args for LiveFlags {
    fn augment_args(command: Command) -> Command {
        command.args(rows().map(|row| {
            let flag = Arg::new(row.name).long(row.name.replace('_', "-")).value_name(row.value).help(row.help);
            let flag = flag.action(ArgAction::Append);
            if row.is_switch() { flag.num_args(0..=1).require_equals(true).default_missing_value("1") } else { flag }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for LiveFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = |row: &'static Row| matches.get_many::<String>(row.name).into_iter().flatten();
        Ok(LiveFlags(rows().flat_map(|row| values(row).map(|value| (row.name.into(), value.clone()))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl LiveFlags {
    /// The options in the environment, and then these.
    pub fn settings(&self) -> Result<Settings, String> {
        let mut settings = Settings::inherited()?;
        settings.0.extend(self.0.iter().cloned());
        Ok(settings)
    }
}

/// Options on their way to another process.
#[derive(Clone)]
pub struct Settings(Vec<(String, String)>);

impl Settings {
    /// The options in the environment.
    pub fn inherited() -> Result<Settings, String> {
        Options::from_environment()?;
        let text = std::env::var(options::VARIABLE).unwrap_or_default();
        Ok(Settings(options::pairs(&text)?.into_iter().map(|(name, value)| (name.into(), value.into())).collect()))
    }

    pub fn options(&self) -> Result<Options, String> {
        let mut options = Options::default();
        self.0.iter().try_for_each(|(name, value)| options.set(name, value))?;
        Ok(options)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.0.retain(|(given, _)| given != name);
        self.0.push((name.into(), value.into()));
    }

    pub fn set_default(&mut self, name: &str, value: &str) {
        self.0.insert(0, (name.into(), value.into()));
    }

    /// The value for [`options::VARIABLE`]. Paths are absolute: a process may start in another directory.
    pub fn text(&self) -> Result<String, String> {
        let pair = |(name, value): &(String, String)| {
            let is_path = TABLE.iter().any(|row| row.name == name && row.is_path());
            let value =
                if is_path { options::resolve(value).unwrap_or_default().display().to_string() } else { value.clone() };
            let quote = ['"', '\''].into_iter().find(|&quote| !value.contains(quote));
            let quote = quote.ok_or_else(|| format!("option {name}: a value cannot hold both kinds of quote"))?;
            Ok(format!("{name}={quote}{value}{quote}"))
        };
        Ok(self.0.iter().map(pair).collect::<Result<Vec<_>, String>>()?.join(" "))
    }
}
