//! The released flags and result arrays are all still there.

#[allow(dead_code, reason = "each test file uses its own part")]
mod common;

use common::Folder;
use conecast::formats::Arrays;

fn pinned(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.starts_with('#'))
}

/// A flag's entry in the short help, on one line.
fn entry(help: &str, flag: &str) -> Option<String> {
    let is_start = |line: &&str| line.trim_start().starts_with('-');
    let declares =
        |line: &&str| is_start(line) && line.split_whitespace().take(2).any(|w| w == flag);
    let mut lines = help.lines().skip_while(|line| !declares(line));
    let first = lines.next()?;
    let rest = lines.take_while(|line| !line.is_empty() && !is_start(line));
    Some(rest.fold(first.to_owned(), |all, line| all + " " + line.trim()))
}

#[test]
fn every_released_flag_keeps_its_values_and_its_default() {
    let folder = Folder::new();
    let lines: Vec<Vec<&str>> =
        pinned(include_str!("released/flags.txt")).map(|line| line.split(' ').collect()).collect();
    for flags in lines.chunk_by(|a, b| a[0] == b[0]) {
        let help = folder.ok(&format!("{} -h", flags[0][0])).out;
        for line in flags {
            let (flag, promises) = (line[1], &line[2..]);
            let entry = entry(&help, flag).unwrap_or_else(|| panic!("{line:?} is lost"));
            let takes_value = entry.contains(&format!("{flag} <"));
            assert_eq!(takes_value, promises.contains(&"takes-value"), "{line:?}");

            let values = entry.split("[possible values: ").nth(1).unwrap_or_default();
            for promise in promises.iter().filter(|promise| **promise != "takes-value") {
                let kept = match promise.split_once('=') {
                    Some(("default", value)) => entry.contains(&format!("[default: {value}]")),
                    Some((_, value)) => values.split([',', ' ', ']']).any(|own| own == value),
                    None => entry.contains(&format!("{promise}, {flag}")),
                };
                assert!(kept, "{line:?}: {promise} is not in `{entry}`");
            }
        }
    }
}

#[test]
fn every_released_array_keeps_its_kind_and_its_shape() {
    let folder = Folder::new();
    for block in include_str!("released/arrays.txt").split("\n> ").skip(1) {
        let (command, arrays) = block.split_once('\n').unwrap();
        let ran = folder.ok(command);
        let written = Arrays::read(folder.path(command.rsplit(' ').next().unwrap())).unwrap();
        for line in pinned(arrays) {
            if let Some(keys) = line.strip_prefix("keys: ") {
                let json = &ran.lines()[0];
                keys.split(' ')
                    .for_each(|key| assert!(json.get(key).is_some(), "{command}: {key}"));
                continue;
            }
            let name = line.split(' ').next().unwrap();
            let array = written.get(name).unwrap_or_else(|| panic!("{command}: {name} is lost"));
            // The reader gives whole numbers as reals.
            let line = line.replace(" integer ", " real ");
            assert_eq!(format!("{name} {} {:?}", array.kind(), array.shape()), line, "{command}");
        }
    }
}
