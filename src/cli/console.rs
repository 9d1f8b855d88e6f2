//! All that goes to stderr. Text from the input is escaped here, once.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::Output;
use crate::cluster::Listener;
use crate::engine::ScanReport;
use crate::question::{Query, explain};
use crate::report::human_size;
use crate::value::text::{self, counted};

#[derive(Clone, Copy)]
pub struct Console {
    quiet: bool,
    verbose: bool,
}

fn say(style: Style, label: &str, message: &str) {
    // There is nowhere to report a failure to write to stderr.
    let _ = anstream::stderr()
        .write_all(format!("{style}{label}{style:#}{}\n", text::visible(message)).as_bytes());
}

pub fn error(error: &anyhow::Error) {
    say(
        AnsiColor::Red.on_default().bold(),
        "rddtool: error: ",
        &format!("{error:#}"),
    );
}

impl Console {
    pub fn new(output: &Output) -> Console {
        Console {
            quiet: output.quiet,
            verbose: output.verbose,
        }
    }

    pub fn warn(&self, message: &str) {
        if !self.quiet {
            say(
                AnsiColor::Yellow.on_default().bold(),
                "rddtool: warning: ",
                message,
            );
        }
    }

    fn detail(&self, message: &str) {
        if self.verbose {
            say(Style::new().dimmed(), "rddtool: ", message);
        }
    }

    pub fn plan(&self, query: &Query) {
        if self.verbose {
            for step in explain(query) {
                self.detail(&format!("plan: {step}"));
            }
        }
    }

    pub fn speed(&self, bytes: u64, lines: u64, elapsed: Duration) {
        if self.verbose {
            let bytes = bytes as f64;
            let seconds = elapsed.as_secs_f64();
            let read = human_size(bytes);
            let rate = human_size(bytes / seconds);
            self.detail(&format!(
                "read {read} in {seconds:.3} s: {rate}/s, {:.0} lines/s",
                lines as f64 / seconds
            ));
        }
    }

    /// Only `-v` lists the rows that were left out, unless the job `describes` its input.
    pub fn scan_report(&self, scan_report: &ScanReport, describes: bool) {
        for detected in &scan_report.detected {
            self.detail(detected);
        }
        if self.verbose || describes && !self.quiet {
            for row in &scan_report.left_out {
                say(Style::new(), "", row);
            }
        }
        if let skipped @ 1.. = scan_report.totals.skipped
            && !self.quiet
        {
            for line in &scan_report.bad_lines {
                say(Style::new(), "", line);
            }
            let more = if skipped > scan_report.bad_lines.len() as u64 {
                "; --rejects FILE lists them all"
            } else {
                ""
            };
            self.warn(&format!("{} skipped{more}", counted(skipped, "bad line")));
        }
        for warning in &scan_report.warnings {
            self.warn(warning);
        }
    }

    /// Shows `meter` on a terminal from the second second on, until the result is dropped.
    pub fn progress(&self, total: Option<u64>, meter: &Arc<AtomicU64>, has_room: bool) -> Progress {
        if self.quiet || !has_room || !io::stderr().is_terminal() {
            return Progress {
                console: *self,
                ticker: None,
            };
        }
        let template = match total {
            Some(_) => {
                "{wide_bar:.cyan/dim} {decimal_bytes} of {decimal_total_bytes}, {decimal_bytes_per_sec}"
            }
            None => "{spinner} {decimal_bytes}, {decimal_bytes_per_sec}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar =
            ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden()).with_style(style);
        let (stop, stopped) = mpsc::channel();
        let shown = bar.clone();
        let meter = meter.clone();
        let thread = std::thread::spawn(move || {
            let waits = |millis| {
                stopped.recv_timeout(Duration::from_millis(millis))
                    == Err(mpsc::RecvTimeoutError::Timeout)
            };
            if waits(1000) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                while waits(100) {
                    // A file that is read again goes round the bar again.
                    let read = meter.load(Ordering::Relaxed);
                    shown.set_position(
                        total
                            .filter(|&total| total > 0 && read > total)
                            .map_or(read, |total| read % total),
                    );
                }
                shown.finish_and_clear();
            }
        });
        Progress {
            console: *self,
            ticker: Some(Ticker { bar, stop, thread }),
        }
    }
}

struct Ticker {
    bar: ProgressBar,
    stop: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

pub struct Progress {
    console: Console,
    ticker: Option<Ticker>,
}

impl Progress {
    fn say_if(&self, wanted: bool, label: &str, message: &str) {
        let speak = || say(Style::new().dimmed(), label, message);
        match &self.ticker {
            _ if !wanted => {}
            Some(ticker) => ticker.bar.suspend(speak),
            None => speak(),
        }
    }
}

impl Listener for Progress {
    fn notice(&self, message: &str) {
        self.say_if(!self.console.quiet, "rddtool: ", message);
    }

    fn spark_line(&self, line: &str) {
        self.say_if(self.console.verbose, "", &line.replace('\t', "    "));
    }

    fn last_words(&self, lines: &[String]) {
        for line in lines.iter() {
            self.say_if(!self.console.verbose, "", &line.replace('\t', "    "));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(Ticker { stop, thread, .. }) = self.ticker.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
