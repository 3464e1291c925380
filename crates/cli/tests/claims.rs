//! `verify` on every family's files, warnings, and a study's limits.

#[allow(dead_code, reason = "each test file uses its own part")]
mod common;

use std::process::Stdio;

use common::Folder;
use conecast_runner::registry::FAMILIES;

#[test]
fn every_familys_batch_verifies_from_every_format() {
    let folder = Folder::new();
    for family in FAMILIES.iter().map(|family| family.about().name) {
        let scenario =
            if matches!(family, "edge" | "ris" | "cell-free") { family } else { "cloud-ran" };
        for (input, output) in [("mat", "npz"), ("npz", "mat"), ("mat", "mat"), ("json", "json")] {
            folder.ok(&format!("generate {scenario} --users 2 --side 200 --count 3 -o in.{input}"));
            let solved = folder.ok(&format!("{family} in.{input} --tol 1e-2 -o out.{output}"));
            assert_eq!(solved.err, "", "{family}");

            let verify = format!("verify in.{input} out.{output} --tol 1e-2");
            let ran = folder.ok(&verify);
            assert_eq!(ran.out, "3 of 3 proven\n", "{family}");
            assert!(ran.err.starts_with("proved for 3: "), "{family}: {}", ran.err);
            assert_eq!(folder.run(&format!("{verify} --power 1e-12")).code, 1, "{family}");
        }
    }
}

#[test]
fn a_flaw_exits_1_even_into_a_closed_pipe() {
    let folder = Folder::new();
    folder.ok("generate cloud-ran --users 3 --side 900 --count 3000 -o in.npz");
    folder.ok("solve in.npz -o out.npz");
    let mut verify = folder.command("verify in.npz out.npz --sinr-db 6");
    let mut verify = verify.stdout(Stdio::piped()).spawn().unwrap();
    drop(verify.stdout.take());
    assert_eq!(verify.wait().unwrap().code(), Some(1));
}

#[test]
fn what_has_no_effect_or_differs_draws_a_warning() {
    let folder = Folder::new();
    folder.ok("generate ris --users 2 -o surface.npz");
    assert!(folder.ok("edge surface.npz").err.contains("G, R, H_ul"));
    folder.ok("generate cloud-ran --users 3 --side 900 -o in.npz");
    assert!(folder.ok("max-min in.npz --sinr-db 3").err.contains("sinr_db: has no effect"));

    folder.ok("green in.npz --fronthaul-power 2 -o out.npz");
    assert!(
        folder.ok("verify in.npz out.npz").err.contains("fronthaul_power: the result was made")
    );
    assert_eq!(folder.run("verify in.npz out.npz --fronthaul-power 5.6").code, 1);
}

#[test]
fn a_study_takes_a_time_limit() {
    let folder = Folder::new();
    let study = "command = 'utility'\ndraws = 2\ntime_limit = 0.05\n[scenario]\nname = 'cloud-ran'\nusers = 10";
    std::fs::write(folder.path("study.toml"), study).unwrap();
    assert_eq!(folder.run("sweep study.toml -o out").code, 1);
    let rows = std::fs::read_to_string(folder.path("out/draws.csv")).unwrap();
    assert_eq!(rows.matches("undecided").count(), 2);
}

/// No draw is feasible at this target, and the search for one would go on for hours.
#[cfg(unix)]
#[test]
fn a_study_stops_at_the_first_interrupt_while_it_screens_draws() {
    let folder = Folder::new();
    let study =
        "command = 'solve'\ndraws = 1000000\nfeasible_at_db = 90\n[scenario]\nname = 'cloud-ran'";
    std::fs::write(folder.path("study.toml"), study).unwrap();
    let mut sweep =
        folder.command("sweep study.toml -o out").stderr(Stdio::null()).spawn().unwrap();
    while !folder.path("out/draws.csv").exists() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    std::process::Command::new("kill").args(["-INT", &sweep.id().to_string()]).status().unwrap();
    assert_eq!(sweep.wait().unwrap().code(), Some(1));
}
