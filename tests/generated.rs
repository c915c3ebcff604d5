//! Committed files that are made from the source have not drifted. `make generate` rewrites them.

use std::fs;

fn holds(path: &str, generated: &str) {
    if std::env::var_os("WRITE_GENERATED").is_some() {
        fs::write(path, generated).unwrap();
    }
    assert_eq!(fs::read_to_string(path).unwrap(), generated, "run `make generate`");
}

#[test]
fn the_header() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/front/c_api/mod.rs").generate().unwrap();
    let mut generated = Vec::new();
    bindings.write(&mut generated);
    holds("include/aerodrome.h", &String::from_utf8(generated).unwrap());
}

#[allow(dead_code)]
#[path = "../src/config/options.rs"]
mod options;

#[test]
fn the_table_of_options() {
    const HEAD: &str = "| Option | Applies to | Meaning |\n|---|---|---|\n";
    let row = |row: &options::Row| {
        let scope = match row.scope {
            options::Scope::Everywhere => "programs, traces",
            options::Scope::Live => "programs",
            options::Scope::Jvm => "Java",
        };
        format!("| `{}={}` | {scope} | {} |\n", row.name, row.value.replace('|', "\\|"), row.help.replace('<', "\\<"))
    };
    let page = fs::read_to_string("docs/options.md").unwrap();
    let (before, rest) = page.split_once(HEAD).unwrap();
    let after = &rest[rest.find("\n\n").unwrap() + 1..];
    holds("docs/options.md", &format!("{before}{HEAD}{}{after}", options::TABLE.iter().map(row).collect::<String>()));
}
