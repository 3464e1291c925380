//! The header is what the source generates.

#[test]
fn the_header_is_current() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let changed = builder.generate().unwrap().write_to_file(root.join("include/conecast.h"));
    assert!(!changed, "include/conecast.h was out of date, and is now rewritten: commit it");
}
