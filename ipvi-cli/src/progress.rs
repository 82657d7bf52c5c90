//! A line on the terminal that follows the solve.

use std::io::{IsTerminal, Write, stderr};
use std::ops::ControlFlow;

use ipvi::{Iteration, Options};

use crate::arguments::Settings;

const CLEAR_LINE: &str = "\r\x1b[K";

/// Options that show progress if standard error is a terminal. Dropping it wipes the line.
pub struct Progress {
    pub options: Options,
    shown: bool,
}

impl Progress {
    pub fn new(settings: &Settings) -> Self {
        let shown = stderr().is_terminal() && !settings.log;
        Self { options: if shown { settings.options().callback(show) } else { settings.options() }, shown }
    }
}

fn show(iteration: &Iteration) -> ControlFlow<()> {
    let Iteration { number, mu, dual_residual, primal_residual, .. } = iteration;
    let _ = write!(
        stderr(),
        "{CLEAR_LINE}iteration {number}: μ {mu:.1e}, residuals {dual_residual:.1e} and {primal_residual:.1e}"
    );
    ControlFlow::Continue(())
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown {
            let _ = write!(stderr(), "{CLEAR_LINE}");
        }
    }
}
