//! Files as users save them give the clean file's answer, or a message with the flag that settles it.

#[allow(dead_code)]
mod common;

use std::fs::write;

use common::Folder;
use conecast::formats::Arrays;

const FLAGS: &str = "--antennas 1 --power 10 --noise 1 --sinr-db 3";
/// Three antennas and two users.
const RE: &str = "[[1.5, 0.25], [0, 2], [-0.5, 1]]";
const IM: &str = "[[2, 0], [-1, 0.5], [0.001, -1]]";

/// The beamformers for a file of these bytes.
fn beams(folder: &Folder, name: &str, bytes: &[u8], flags: &str) -> Vec<conecast::Complex64> {
    write(folder.path(name), bytes).unwrap();
    folder.ok(&format!("solve {name} {FLAGS} {flags} -o out.npz"));
    Arrays::read(folder.path("out.npz")).unwrap().complexes("V").unwrap().into_owned()
}

fn clean(folder: &Folder) -> Vec<conecast::Complex64> {
    beams(folder, "clean.json", format!(r#"{{"H": {{"re": {RE}, "im": {IM}}}}}"#).as_bytes(), "")
}

#[test]
fn every_spelling_of_csv_is_the_same_channel() {
    let folder = Folder::new();
    let expected = clean(&folder);
    for (text, flags) in [
        ("1.5+2i,0.25\n-i,2+0.5i\n-0.5+1e-3i,1-1i\n", ""),
        (
            "# drawn today\n (1.5e+00+2j) (2.5e-01+0j)\n (0+-1j) (2+5e-01j)\n (-0.5+1e-03j) (1-1j)",
            "",
        ),
        (
            "\u{feff}sep=;\r\nMy channel;\r\n\r\nA;B\r\n1,5+2i;0,25;\r\n;\r\n0-1i;2+0,5i;\r\n−0,5+1E-3I;1 - 1i;\r\n",
            "",
        ),
        ("\"1,5+2i\",\"0,25\"\r\"-1i\",\"2+0,5i\"\r\"-0,5+0,001i\",\"1-i\"\r", ""),
        (",0,1\n0,(1.5+2j),(0.25+0j)\n1,-1j,(2+0.5j)\n2,(-0.5+0.001j),(1-1j)\n", ""),
        ("0,1\n(1.5+2j),(0.25+0j)\n-1j,(2+0.5j)\n(-0.5+0.001j),(1-1j)\n", ""),
        (
            "antenna\tRe 1\tIm 1\tRe 2\tIm 2\na\t1.5\t2\t0.25\t0\nb\t0\t-1\t2\t0.5\nc\t-0.5\t0.001\t1\t-1\n",
            "",
        ),
        ("# im_1,im_2,re_1,re_2\n2,0,1.5,0.25\n-1,0.5,0,2\n0.001,-1,-0.5,1\n", ""),
        ("1.5,2,0.25,0\n0,-1,2,0.5\n-0.5,0.001,1,-1\n", "--parts pairs"),
        ("1.5 0.25 2 0\n0 2 -1 0.5\n-0.5 1 0.001 -1\n", "--parts halves"),
        ("1.5-2i,1i,-0.5-0.001i\n0.25,2-0.5i,1+1i\n", "--y-equals-hx"),
        ("1.5+2i,-1i,-0.5+0.001i\n0.25,2+0.5i,1-1i\n", "--axes user,antenna"),
    ] {
        let wide: Vec<u8> = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        assert_eq!(beams(&folder, "h.csv", text.as_bytes(), flags), expected, "{text}");
        assert_eq!(beams(&folder, "h.txt", &wide, flags), expected, "{text}");
    }
}

#[test]
fn what_is_ambiguous_or_misspelt_is_named() {
    let folder = Folder::new();
    for (name, text, words) in [
        ("h.csv", "1.5,2\n0.5,3\n", &["--parts"][..]),
        ("h.csv", "1+2i,3\n4\n", &["line 2", "1 cells"]),
        ("h.csv", "1+2i,3\n4,x\n", &["line 2, column 2", "`x`"]),
        ("h.csv", "1+2i,x\n4,5\n", &["line 1, column 2"]),
        ("h.csv", "1,2i\n#N/A,3\n", &["line 2, column 1"]),
        ("h.csv", "(0.5),2i\n", &["`(0.5)`"]),
        ("h.csv", "re1,im1,re2\n1,2,3\n", &["headings"]),
        ("h.csv", "a,b\n1i,\n2i,\n", &["headings"]),
        ("h.csv", "1.234,5;2i\n", &["decimal mark"]),
        ("h.csv", "0,1,2\n0.5,1.5,2.5\n", &["headings"]),
        ("h.json", r#"{"Hd": [[1]], "x": 1}"#, &["Hd, x", "--variable"]),
        ("h.json", r#"{"H": [[1]], "user_maks": 0}"#, &["user_maks", "user_mask"]),
        ("h.json", r#"{"H": [[[[1]]]]}"#, &["--axes"]),
    ] {
        write(folder.path(name), text).unwrap();
        folder.refuses(&format!("solve {name} {FLAGS}"), words);
    }
    write(folder.path("h.json"), r#"{"H": [[1]], "antennas": 1, "powre": 1}"#).unwrap();
    folder.refuses("solve h.json", &["powre", "rename"]);
    folder.refuses("solve h.json --variable Power=powre", &["`Power`"]);
    write(
        folder.path("s.toml"),
        "command = 'solve'\ndraws = 1\n[scenario]\nname = 'edge'\nuser = 3",
    )
    .unwrap();
    folder.refuses("sweep s.toml -o out", &["did you mean `users`"]);
}

#[test]
fn a_struct_a_cell_and_further_axes_are_reached_by_flags() {
    let folder = Folder::new();
    let expected = clean(&folder);
    let matrix = "# type: complex matrix\n# ndims: 4\n 1 3 1 2\n(1.5,2)\n(0,-1)\n(-0.5,0.001)\n(0.25,0)\n(2,0.5)\n(1,-1)\n";
    let octave = format!(
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: H\n{matrix}\n# name: c\n# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n{matrix}"
    );
    for flags in [
        "s --axes antenna,user",
        "s.H --axes batch,antenna,antenna,user",
        "H=c{1} --axes antenna,user",
    ] {
        assert_eq!(
            beams(&folder, "h.mat", octave.as_bytes(), &format!("--variable {flags}")),
            expected
        );
        folder.ok(&format!(
            "verify h.mat out.npz {FLAGS} --variable {}",
            flags.replace("batch", "user")
        ));
    }
}

#[test]
fn completions_name_the_commands_and_flags() {
    let output = Folder::new().command("completions bash").output().unwrap().stdout;
    assert!(
        ["cell-free", "--y-equals-hx"]
            .iter()
            .all(|word| String::from_utf8_lossy(&output).contains(word))
    );
}
