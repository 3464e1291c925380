//! Reads one matrix from CSV, as MATLAB, NumPy and spreadsheets write it.

use num_complex::Complex64;

use crate::{Array, Arrays, Error, Values};

/// A row that is not blank: its line and its cells.
type Row = (usize, Vec<String>);

/// A number such as `1.5`, `-2e-3i`, `1 + 2i` or `(1+2j)`, and whether it is spelt as a complex one.
fn number(cell: &str) -> Option<(Complex64, bool)> {
    let cell = cell.to_lowercase().replace('−', "-").replace(',', ".");
    let bare =
        cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')).unwrap_or(&cell).trim();
    let Some(both) = bare.strip_suffix(['i', 'j']) else {
        // A real number in brackets may be a spreadsheet's negative one, so it is refused.
        return Some((cell.parse::<f64>().ok()?.into(), false));
    };
    // Old NumPy writes `+-` before a negative imaginary part.
    let both = both.trim_end_matches('*').replace("+-", "-");
    let joint =
        both.rmatch_indices(['+', '-']).map(|sign| sign.0).find(|at| !both[..*at].ends_with('e'));
    let (re, im) = both.split_at(joint.unwrap_or(0));
    let size = im.strip_prefix(['+', '-']).unwrap_or(im).trim();
    let size: f64 = if size.is_empty() { 1.0 } else { size.parse().ok()? };
    let re = if re.is_empty() { 0.0 } else { re.trim().parse().ok()? };
    Some((Complex64::new(re, if im.starts_with('-') { -size } else { size }), true))
}

/// What follows a comment's mark. A spreadsheet's `#N/A` is not one.
fn comment(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix(['#', '%']).filter(|rest| rest.starts_with(char::is_whitespace))
}

/// The separator is the first of these that the last row of several cells has outside quotes;
/// else it is spaces.
fn rows(text: &str) -> Result<Vec<Row>, Error> {
    let lines: Vec<&str> = text.lines().flat_map(|line| line.split('\r')).collect();
    let is_data =
        |line: &&&str| comment(line).is_none() && line.contains(|c: char| c.is_ascii_digit());
    let separator = lines.iter().rev().filter(is_data).find_map(|line| {
        let unquoted: String = line.split('"').step_by(2).collect();
        let spaced = line.split_whitespace().filter(|word| number(word).is_some()).count() > 1;
        let found = [b';', b'\t', b'|', b',']
            .into_iter()
            .find(|each| unquoted.trim().contains(*each as char));
        found.map(Some).or(spaced.then_some(None))
    });
    let separator = separator.flatten();
    let (mut rows, mut record) = (Vec::new(), csv::StringRecord::new());
    for (line, at) in lines.iter().zip(1..).filter(|line| !line.0.starts_with("sep=")) {
        let comment = comment(line);
        let line = comment.unwrap_or(line);
        let mut cells: Vec<String> = match separator {
            Some(separator) if line.contains('"') => {
                let mut reader = csv::ReaderBuilder::new()
                    .has_headers(false)
                    .delimiter(separator)
                    .from_reader(line.as_bytes());
                reader.read_record(&mut record).map_err(Error::new)?;
                record.iter().map(|cell| cell.trim().trim_matches('"').into()).collect()
            }
            Some(separator) => {
                line.split(separator as char).map(|cell| cell.trim().into()).collect()
            }
            None => {
                let joined = line.replace(" + ", "+").replace(" - ", "-");
                joined.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect()
            }
        };
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // NumPy writes the headings as a comment.
        if !cells.is_empty() && (comment.is_none() || pairs(&cells).is_some()) {
            rows.push((at, cells));
        }
    }
    Ok(rows)
}

const IMAGINARY: [&str; 3] = ["im", "imag", "imaginary"];

fn says(heading: &str, words: &[&str]) -> bool {
    heading.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

/// The columns of each real and imaginary part, if every heading says which it is.
fn pairs(headings: &[String]) -> Option<Vec<[usize; 2]>> {
    let columns = |names: &[&str]| -> Vec<usize> {
        (0..headings.len()).filter(|at| says(&headings[*at], names)).collect()
    };
    let (re, im) = (columns(&["re", "real"]), columns(&IMAGINARY));
    let pairs: Vec<[usize; 2]> = re.iter().zip(&im).map(|(re, im)| [*re, *im]).collect();
    let digits = |at: usize| headings[at].matches(char::is_numeric).collect::<String>();
    let sound = pairs.iter().all(|[re, im]| re != im && digits(*re) == digits(*im));
    (sound && re.len() == im.len() && 2 * pairs.len() == headings.len()).then_some(pairs)
}

/// Whether cells count up from 0 or 1, as a data frame's labels do.
fn counts<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    (0..2).any(|first| {
        cells.clone().zip(first..).all(|(cell, at): (_, usize)| *cell == at.to_string())
    })
}

/// Removes titles, headings and the rows' labels, and returns the headings.
fn strip_labels(rows: &mut Vec<Row>) -> Result<Vec<String>, Error> {
    let is_number = |cell: &String| number(cell).is_some();
    // A damaged number must not pass for a title.
    let is_wordy = |cell: &String| {
        cell.contains(|c: char| c.is_alphabetic() && !"eij".contains(c.to_ascii_lowercase()))
    };
    let is_title = |row: &&Row| !row.1.iter().any(is_number) && row.1.iter().any(is_wordy);
    let titles = rows.iter().take_while(is_title).count();
    let mut headings = rows.drain(..titles).next_back().unwrap_or_default().1;
    if let [(line, first), (_, second), ..] = &rows[..] {
        let unnamed = first[0].is_empty();
        if first.len() > 1 && counts(first.iter().skip(usize::from(unnamed))) {
            if unnamed || second.iter().any(|cell| number(cell).is_some_and(|number| number.1)) {
                headings = rows.remove(0).1;
            } else if second.iter().any(|cell| cell.contains(['.', ','])) {
                let problem =
                    "counts up, and could be headings; remove it, or write its numbers as 1.0";
                return Err(Error::new(format!("line {line} {problem}")));
            }
        }
    }
    let labels = rows.iter().map(|row| &row.1[0]);
    let width = rows.first().map_or(0, |row| row.1.len());
    let numbered = headings.len() == width && width > 1 && counts(labels.clone());
    let indexed = numbered && (headings[0].is_empty() || rows.len() > 1);
    if indexed
        || rows.len() > 1
            && labels
                .clone()
                .all(|label| !is_number(label) && label.starts_with(char::is_alphabetic))
    {
        rows.iter_mut().for_each(|row| drop(row.1.remove(0)));
        headings.drain(..usize::from(headings.len() == width));
    }
    Ok(headings)
}

/// The matrix is named `H`. If it is real with an even number of columns and no headings that pair
/// them, they could be real and imaginary parts, and it is named `real_columns`.
pub(crate) fn read(text: &str) -> Result<Arrays, Error> {
    let mut rows = rows(text)?;
    let headings = strip_labels(&mut rows)?;
    let Some((first, width)) = rows.first().map(|row| (row.0, row.1.len())) else {
        return Err(Error::new(
            "is in no format that fits here: arrays come as .npz, .npy, .mat, Octave's text, JSON or CSV",
        ));
    };
    let imaginary = |heading: &String| says(heading, &IMAGINARY);
    if headings.len() == width + 1
        || headings.len() >= width
            && headings.iter().any(imaginary)
            && (headings.len() > width || pairs(&headings).is_none())
    {
        return Err(Error::new(format!(
            "the headings do not match the {width} columns of line {first}; mend or remove them"
        )));
    }
    let (mut entries, mut complex, mut marks) = (Vec::new(), false, [false; 2]);
    for (line, cells) in &rows {
        if cells.len() != width {
            let problem = format!(
                "has {} cells, but line {first} has {width}; give every row one for each user",
                cells.len()
            );
            return Err(Error::new(format!("line {line} {problem}")));
        }
        for (cell, column) in cells.iter().zip(1..) {
            let fault = |problem: &str| {
                let shown: String = cell.chars().take(40).collect();
                Error::new(format!("line {line}, column {column}: `{shown}` {problem}"))
            };
            marks = [marks[0] | cell.contains('.'), marks[1] | cell.contains(',')];
            if marks == [true; 2] {
                return Err(fault(
                    "mixes points and commas in the file; use one decimal mark, and none for thousands",
                ));
            }
            let (value, spelt) =
                number(cell).ok_or_else(|| fault("is not a number such as 1.5 or 1+2i"))?;
            complex |= spelt;
            entries.push(value);
        }
    }
    let (name, width, values) =
        match pairs(&headings).filter(|_| !complex && headings.len() == width && width > 0) {
            Some(pairs) => {
                let join = |row: &[Complex64]| {
                    pairs
                        .iter()
                        .map(|[re, im]| Complex64::new(row[*re].re, row[*im].re))
                        .collect::<Vec<_>>()
                };
                ("H", pairs.len(), Values::Complex(entries.chunks(width).flat_map(join).collect()))
            }
            None if complex => ("H", width, Values::Complex(entries)),
            None => (
                ["real_columns", "H"][width % 2],
                width,
                Values::Real(entries.iter().map(|z| z.re).collect()),
            ),
        };
    let mut arrays = Arrays::new();
    arrays.insert(name, Array::new(vec![rows.len(), width], values)?);
    Ok(arrays)
}
