//! The `example` command.

use std::path::PathBuf;

use clap::Args;
use railglide::{Error, examples};

use super::terminal::print;

#[derive(Args)]
pub struct ExampleArguments {
    /// The scenario's name. Without it, they are listed
    name: Option<String>,
    /// The file to write. Without it, the scenario is printed
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(arguments: &ExampleArguments) -> Result<(), Error> {
    let name = match &arguments.name {
        Some(name) => name.trim_end_matches(".toml"),
        None if arguments.out.is_some() => examples()[0].name,
        None => return print(&catalogue()),
    };
    let Some(example) = examples()
        .iter()
        .find(|example| example.name.eq_ignore_ascii_case(name))
    else {
        return Err(Error::Input(format!(
            "there is no example {name:?}. There are:\n{}",
            catalogue().trim_end()
        )));
    };
    match &arguments.out {
        Some(path) => example.save(path),
        None => print(example.text),
    }
}

fn catalogue() -> String {
    examples()
        .iter()
        .map(|example| format!("{:22}{}\n", example.name, example.description))
        .collect()
}
