//! `conecast solve` on JSON Lines: each line is answered at once, in constant memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use conecast::formats::{Arrays, write_whole};
use conecast::wireless::Options;
use conecast_runner::kept::{StreamAnswer, StreamSolver};
use conecast_runner::options::interrupted;
use conecast_runner::status::Status;
use conecast_runner::text::InFile;

use crate::batch::Files;
use crate::exit::{Exit, warn};
use crate::input::Reading;
use crate::output::{check_destination, is_json_lines};

const MAX_LINE: u64 = 1 << 28;

/// Reads on its own thread, so that Ctrl-C ends a wait for input. An overlong line comes as none.
fn lines(input: impl Read + Send + 'static) -> Receiver<io::Result<Option<Vec<u8>>>> {
    let (sender, receiver) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        let mut input = BufReader::with_capacity(1 << 16, input);
        loop {
            let mut line = Vec::new();
            let read = match input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line) {
                Ok(0) => return,
                Ok(len) if len as u64 == MAX_LINE && !line.ends_with(b"\n") => {
                    input.skip_until(b'\n').map(|_| None)
                }
                read => read.map(|_| Some(line)),
            };
            let failed = read.is_err();
            if sender.send(read).is_err() || failed {
                return;
            }
        }
    });
    receiver
}

struct Server<'a> {
    files: &'a Files,
    reading: &'a Reading<'a>,
    options: Options,
    solver: StreamSolver,
    /// The last warning, which the next line would most likely repeat.
    warned: String,
}

impl Server<'_> {
    /// Answers one line, and returns the answer's JSON. A line's `id` is copied to its answer.
    fn answer(&mut self, line: Option<&[u8]>, number: usize) -> Result<(Vec<u8>, Exit)> {
        let arrays = line.context("the line is over 256 MiB").and_then(|line| {
            anyhow::ensure!(line.contains(&b'{'), "the line is not a JSON object");
            Ok(Arrays::from_bytes(line)?)
        });
        let id = arrays
            .as_ref()
            .ok()
            .and_then(|arrays| arrays.get("id"))
            .filter(|id| id.shape().is_empty())
            .cloned();

        let inputs = arrays.and_then(|arrays| self.reading.network(arrays, "H"));
        let StreamAnswer { status, mut record, complaints } = self.solver.answer(inputs);
        let input = self.files.input.display();
        for complaint in complaints {
            if status == Status::Invalid {
                warn(format_args!("{input}: line {number} is invalid: {complaint}"));
            } else if complaint != self.warned {
                warn(format_args!("warning: {input}: line {number}: {complaint}"));
                self.warned = complaint;
            }
        }

        match id.as_ref().map(|id| (id, id.kind(), id.reals())) {
            Some((_, _, Ok(value)))
                if value[0].fract() == 0.0 && (0.0..9e15).contains(&value[0]) =>
            {
                record.insert("id", value[0] as usize)
            }
            Some((id, "real" | "text", _)) => record.insert("id", id.clone()),
            _ => {}
        }
        let mut json = Vec::new();
        record.arrays.write_json(&mut json)?;
        Ok((json, status.into()))
    }

    fn serve(
        &mut self,
        lines: &Receiver<io::Result<Option<Vec<u8>>>>,
        outs: &mut [&mut dyn Write],
    ) -> Result<Exit> {
        let (mut exit, mut number) = (Exit::Answered, 0);
        while !interrupted(&self.options) {
            let line = match lines.recv_timeout(Duration::from_millis(50)) {
                Ok(line) => line.context("cannot read").in_file(&self.files.input)?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Ok(exit),
            };
            number += 1;
            if line.as_ref().is_some_and(|line| line.trim_ascii().is_empty()) {
                continue;
            }
            let (json, outcome) = self.answer(line.as_deref(), number)?;
            exit = exit.max(outcome);
            outs.iter_mut().try_for_each(|out| out.write_all(&json).and_then(|()| out.flush()))?;
        }
        Ok(exit.max(Exit::Undecided))
    }
}

pub fn run(files: &Files, reading: &Reading, options: Options) -> Result<Exit> {
    let lines = match files.input.to_str() {
        Some("-") => lines(io::stdin()),
        _ => lines(File::open(&files.input).context("cannot read").in_file(&files.input)?),
    };
    let solver = StreamSolver::new(options.clone());
    let mut server = Server { files, reading, options, solver, warned: String::new() };
    let Some(path) = &files.output else {
        return server.serve(&lines, &mut [&mut io::stdout()]);
    };
    ensure!(
        is_json_lines(path),
        "{}: a stream is saved as JSON Lines; end the name in .jsonl",
        path.display()
    );
    check_destination(path, Some(&files.input))?;
    let (mut exit, mut stdout) = (Exit::Answered, io::stdout());
    write_whole(path, |file| {
        let outs: &mut [&mut dyn Write] =
            if files.json { &mut [file, &mut stdout] } else { &mut [file] };
        exit =
            server.serve(&lines, outs).map_err(|error| io::Error::other(format!("{error:#}")))?;
        Ok(())
    })?;
    Ok(exit)
}
