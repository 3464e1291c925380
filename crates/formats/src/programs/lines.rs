//! Line-oriented text, with errors that give the line.

use std::fmt::Display;

use crate::Error;

/// The lines of a text that are neither blank nor comments.
pub(super) struct Lines<'a> {
    rest: &'a str,
    comment_marks: &'static [char],
    /// Of the line last read, counted from 1.
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, comment_marks: &'static [char]) -> Self {
        Self { rest: text, comment_marks, number: 0 }
    }

    pub fn next(&mut self) -> Option<&'a str> {
        while !self.rest.is_empty() {
            // A line ends in LF, CR or CR LF.
            let end = self.rest.find(['\n', '\r']).unwrap_or(self.rest.len());
            let (line, rest) = self.rest.split_at(end);
            self.rest = rest.strip_prefix("\r\n").unwrap_or(rest.get(1..).unwrap_or_default());
            self.number += 1;

            let line = line.trim();
            if !line.is_empty() && !line.starts_with(self.comment_marks) {
                return Some(line);
            }
        }
        None
    }

    pub fn fault(&self, problem: impl Display) -> Error {
        Error::new(format!("line {}: {problem}", self.number))
    }

    /// The next line, which must be there.
    pub fn expect(&mut self, what: &str) -> Result<&'a str, Error> {
        self.next().ok_or_else(|| {
            self.fault(format!("the file ends where {what} should be; it may be truncated"))
        })
    }

    fn misread(&self, word: &str, wanted: impl Display) -> Error {
        self.fault(format!("`{}` is not {wanted}", word.chars().take(40).collect::<String>()))
    }

    /// Exactly `N` words.
    pub fn fields<const N: usize>(
        &self,
        mut words: impl Iterator<Item = &'a str>,
        what: &str,
    ) -> Result<[&'a str; N], Error> {
        let fields = [(); N].map(|()| words.next().unwrap_or_default());
        match fields[N - 1].is_empty() || words.next().is_some() {
            true => Err(self.fault(format!("{what} needs {N} fields on this line"))),
            false => Ok(fields),
        }
    }

    /// A finite number, with Fortran's exponent allowed.
    pub fn real(&self, word: &str) -> Result<f64, Error> {
        let value = word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse());
        value
            .ok()
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| self.misread(word, "a finite number with a decimal point"))
    }

    /// A whole number in a range.
    pub fn whole(&self, word: &str, range: std::ops::Range<usize>) -> Result<usize, Error> {
        let wanted = || match range.end.checked_sub(1).filter(|_| !range.is_empty()) {
            Some(last) => format!("a whole number from {} to {last}", range.start),
            None => "a valid index: none of that kind is declared".into(),
        };
        word.parse()
            .ok()
            .filter(|value| range.contains(value))
            .ok_or_else(|| self.misread(word, wanted()))
    }
}
