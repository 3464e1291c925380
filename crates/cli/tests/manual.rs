//! The manual's command lines run as written.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn every_command_in_the_docs_succeeds() {
    let (root, scratch) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), tempfile::tempdir().unwrap());
    let files =
        |folder: &str| fs::read_dir(root.join(folder)).unwrap().map(|entry| entry.unwrap().path());
    for folder in ["examples", "templates"] {
        fs::create_dir(scratch.path().join(folder)).unwrap();
        for file in files(folder) {
            fs::copy(&file, scratch.path().join(folder).join(file.file_name().unwrap())).unwrap();
        }
    }
    let mut ran = 0;
    for page in files("docs").chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        for line in text
            .split("```sh\n")
            .skip(1)
            .flat_map(|block| block.lines().take_while(|line| *line != "```"))
        {
            let Some(args) =
                line.strip_prefix("conecast ").or(line.strip_prefix("cargo run --release -- "))
            else {
                continue;
            };
            let words = args.split_whitespace().take_while(|word| *word != "#");
            let output = Command::new(env!("CARGO_BIN_EXE_conecast"))
                .current_dir(&scratch)
                .args(words)
                .output()
                .unwrap();
            assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
            ran += 1;
        }
    }
    assert!(ran >= 8);
}
