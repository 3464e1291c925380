//! The flags that say where a file keeps the channel, and how.

use conecast_runner::input::selection::{Axis, Parts, Selection};

#[derive(clap::ValueEnum, Clone, Copy)]
enum AxisFlag {
    #[value(aliases = ["antennas", "ap", "aps"])]
    Antenna,
    #[value(alias = "users")]
    User,
    #[value(aliases = ["draw", "draws"])]
    Batch,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum PartsFlag {
    /// Each real part is followed by its imaginary part
    Pairs,
    /// All the real parts come first
    Halves,
    /// The channel is real
    Real,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file (`conecast inspect` shows what it holds)")]
pub struct SelectionFlags {
    /// The channel's variable, such as Hd, s.H or 'H_all{2}'; a struct of all the arrays; or ARRAY=VARIABLE
    #[arg(long, value_name = "NAME")]
    variable: Vec<String>,
    /// What each axis of the channel counts, in the file's order. Axes of one kind are merged
    #[arg(long, value_enum, value_delimiter = ',')]
    axes: Vec<AxisFlag>,
    /// The users hear y = Hx: H is conjugated, and is users × antennas unless --axes says otherwise
    #[arg(long)]
    y_equals_hx: bool,
    /// How the last axis of a real array holds complex numbers
    #[arg(long, value_enum)]
    parts: Option<PartsFlag>,
}

impl SelectionFlags {
    pub fn selection(&self) -> Selection {
        let axis = |flag: &AxisFlag| match flag {
            AxisFlag::Antenna => Axis::Antenna,
            AxisFlag::User => Axis::User,
            AxisFlag::Batch => Axis::Batch,
        };
        let parts = |flag: PartsFlag| match flag {
            PartsFlag::Pairs => Parts::Pairs,
            PartsFlag::Halves => Parts::Halves,
            PartsFlag::Real => Parts::Real,
        };
        Selection {
            variable: self.variable.clone(),
            axes: self.axes.iter().map(axis).collect(),
            y_equals_hx: self.y_equals_hx,
            parts: self.parts.map(parts),
        }
    }
}
