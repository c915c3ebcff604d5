//! The committed header is what cbindgen makes of the C API. `make header` rewrites it.

#[test]
fn the_header_has_not_drifted() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/front/c_api/mod.rs").generate().unwrap();
    let mut generated = Vec::new();
    bindings.write(&mut generated);
    if std::env::var_os("WRITE_GENERATED").is_some() {
        std::fs::write("include/aerodrome.h", &generated).unwrap();
    }
    assert_eq!(
        String::from_utf8(generated).unwrap(),
        std::fs::read_to_string("include/aerodrome.h").unwrap(),
        "run `make header`"
    );
}
