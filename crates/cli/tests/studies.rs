//! `conecast sweep`.

#[allow(dead_code)]
mod common;

use std::fs::{read_to_string, write};

use common::Folder;

const STUDY: &str = "title = 'a <b> & c'
command = 'green'
algorithms = ['best', 'cb']
draws = 6
[scenario]
name = 'cloud-ran'
users = 4
raus = 5
[grid]
sinr_db = [0, 3.5]
side = [800, 1500]
";

/// The journal without its times.
fn figures(folder: &Folder, name: &str) -> Vec<String> {
    let journal = read_to_string(folder.path(name).join("draws.csv")).unwrap();
    journal.lines().map(|line| line.rsplitn(3, ',').last().unwrap().to_owned()).collect()
}

#[test]
fn a_study_resumes_to_the_same_figures_on_any_number_of_threads() {
    let folder = Folder::new();
    write(folder.path("study.toml"), STUDY).unwrap();
    folder.ok("sweep study.toml -o whole --threads 1");
    assert_eq!(figures(&folder, "whole").len(), 1 + 4 * 2 * 6);

    write(folder.path("study.toml"), format!("\u{feff}{}", STUDY.replace('\n', "\r\n"))).unwrap();
    folder.ok("sweep study.toml -o resumed --threads 3");
    let journal = read_to_string(folder.path("resumed/draws.csv")).unwrap();
    let kept = &journal[..journal.len() / 2];
    write(folder.path("resumed/draws.csv"), kept).unwrap();
    folder.ok("sweep study.toml -o resumed");
    assert_eq!(figures(&folder, "resumed"), figures(&folder, "whole"));
    assert!(
        read_to_string(folder.path("resumed/draws.csv"))
            .unwrap()
            .starts_with(&kept[..kept.rfind('\n').unwrap()]),
        "finished runs are kept"
    );

    assert!(
        read_to_string(folder.path("whole/summary.csv"))
            .unwrap()
            .contains("3.5,800,cb,active_raus,5,5,5,6,0")
    );
    let plot = read_to_string(folder.path("whole/network_power.svg")).unwrap();
    assert!(
        ["a &lt;b&gt; &amp; c", "SINR target (dB)", "network power (W)", "cb, side 1500"]
            .iter()
            .all(|label| plot.contains(label))
    );
}

#[test]
fn a_faulty_study_is_refused_by_name() {
    let folder = Folder::new();
    for (from, to, message) in [
        ("draws", "drawz", "drawz"),
        ("'cb'", "'zf'", "`zf` is not an algorithm of green"),
        ("side", "sides", "sides"),
        ("[0, 3.5]", "3", "grid.sinr_db"),
    ] {
        write(folder.path("study.toml"), STUDY.replace(from, to)).unwrap();
        folder.refuses("sweep study.toml -o out", &["study.toml", message]);
    }
    write(folder.path("study.toml"), STUDY).unwrap();
    folder.ok("sweep study.toml -o out");
    write(folder.path("study.toml"), STUDY.replace("draws = 6", "draws = 7")).unwrap();
    folder.refuses("sweep study.toml -o out", &["another study"]);
}

#[test]
fn every_shipped_study_runs_on_one_draw() {
    let folder = Folder::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../studies"))
        .unwrap()
        .map(Result::unwrap)
    {
        let (study, name) =
            (read_to_string(file.path()).unwrap(), file.file_name().into_string().unwrap());
        let lines =
            study.lines().map(|line| if line.starts_with("draws") { "draws = 1" } else { line });
        write(folder.path(&name), lines.collect::<Vec<_>>().join("\n")).unwrap();
        let ran = folder.run(&format!("sweep {name} -o {name}.out"));
        // A search for phases that finds no plan is undecided.
        assert!(ran.code <= i32::from(name.starts_with("ris")), "{name}");
        assert!(folder.path(&format!("{name}.out/summary.csv")).exists());
        assert!(folder.path(&format!("{name}.out/seconds.svg")).exists());
    }
}
