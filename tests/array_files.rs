//! Files of named arrays, against what NumPy and SciPy write.

use conecast::Complex64;
use conecast::formats::{Array, Arrays, Values};
use conecast_workspace::path;

const SAMPLES: [&str; 4] = ["plain.npz", "awkward.npz", "v5.mat", "v7.mat"];

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(path("tests/data/formats").join(name)).unwrap()
}

fn check(arrays: &Arrays) {
    let cube: Vec<f64> = (0..24).map(f64::from).collect();
    let wave: Vec<_> = cube.iter().map(|value| Complex64::new(*value, 100.0 - value)).collect();
    assert_eq!(
        arrays.get("wave").unwrap(),
        &Array::new(vec![2, 3, 4], Values::Complex(wave)).unwrap()
    );
    assert_eq!(arrays.reals("cube").unwrap(), cube);
    assert_eq!(arrays.counts("count").unwrap(), [7]);
    assert_eq!(arrays.get("word").unwrap().values(), &Values::Text(vec!["solved".into()]));
}

#[test]
fn every_storage_gives_the_same_arrays() {
    SAMPLES.into_iter().for_each(|name| check(&Arrays::from_bytes(&sample(name)).unwrap()));
}

#[test]
fn structs_cells_and_sparse_matrices_are_read() {
    for name in ["v7.mat", "v73.mat", "octave.txt"] {
        let arrays = Arrays::from_bytes(&sample(name)).unwrap();
        check(&arrays);
        assert_eq!(*arrays.reals("outer.A").unwrap(), [0.0, 2.0, 3.0, 0.0, 0.0, 4.0]);
        assert_eq!(arrays.get("outer.cell{2}"), arrays.get("wave"));
    }
}

#[test]
fn what_octave_writes_oddly_blocks_no_other_variable() {
    let arrays = Arrays::from_bytes(&sample("octave.mat")).unwrap();
    assert_eq!(arrays.counts("count").unwrap(), [7]);
    assert_eq!(arrays.get("letters").unwrap().shape(), [3]);
}

#[test]
fn what_a_function_captured_does_not_replace_a_variable() {
    let arrays = Arrays::from_bytes(&sample("octave.txt")).unwrap();
    assert_eq!(*arrays.reals("range").unwrap(), [1.0, 3.0, 5.0]);
    assert_eq!(arrays.get("handle").unwrap().kind(), "an Octave object");
    assert_eq!(arrays.counts("count").unwrap(), [7]);
}

#[test]
fn what_is_written_reads_back() {
    let (folder, arrays) =
        (tempfile::tempdir().unwrap(), Arrays::from_bytes(&sample("plain.npz")).unwrap());
    for name in ["a.npz", "a.mat", "a.JSON"] {
        arrays.write(folder.path().join(name)).unwrap();
        check(&Arrays::read(folder.path().join(name)).unwrap());
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("kept.npz");
    std::fs::write(&file, "old").unwrap();
    let error = Arrays::from_bytes(&sample("awkward.npz")).unwrap().write(&file).unwrap_err();
    assert!(error.to_string().contains("kept.npz"));
    assert_eq!(std::fs::read(&file).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn damaged_files_are_errors_and_never_panics() {
    for bytes in SAMPLES.map(sample) {
        assert!(Arrays::from_bytes(&bytes[..bytes.len() - 9]).is_err());
        for at in 0..bytes.len() {
            let _ = Arrays::from_bytes(&bytes[..at]);
            for change in [1, 0x7f, 0xff] {
                let mut changed = bytes.clone();
                changed[at] ^= change;
                let _ = Arrays::from_bytes(&changed);
            }
        }
    }
}

#[test]
fn json_takes_complex_numbers_whole_or_by_entry() {
    let forms = [
        r#"{"z": {"re": [[1, 2]], "im": [[0, -3]]}}"#,
        "\u{feff}{\"z\": {\"imag\": [[0, -3]],\r\n\"real\": [[1, 2.0]]}}",
        r#"{"z": [[1, {"re": 2, "im": -3}]], "note": {"by": "me"}}"#,
    ];
    let expected =
        Array::new(vec![1, 2], Values::Complex(vec![1.0.into(), Complex64::new(2.0, -3.0)]))
            .unwrap();
    forms.into_iter().for_each(|text| {
        assert_eq!(Arrays::from_bytes(text.as_bytes()).unwrap().get("z"), Some(&expected))
    });
}

#[test]
fn ragged_json_is_refused() {
    for text in [
        r#"{"z": [[1, 2], [3]]}"#,
        r#"{"z": [1, [2]]}"#,
        r#"{"z": {"re": [1], "im": [1, 2]}}"#,
        r#"{"z": [1, "2"]}"#,
    ] {
        assert!(
            Arrays::from_bytes(text.as_bytes())
                .unwrap()
                .complexes("z")
                .unwrap_err()
                .to_string()
                .starts_with("z: is ")
        );
    }
}
