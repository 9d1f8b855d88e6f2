//! All that goes to stderr. Text from the input is escaped here, once.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::Verbosity;
use super::output::Status;
use crate::cluster::Listener;
use crate::engine::{Job, ScanReport};
use crate::question::explain;
use crate::report::{FailedCheck, human_size};
use crate::session::Monitor;
use crate::value::text::{self, counted};

/// Writes the messages that the flags let through.
#[derive(Clone, Copy)]
pub struct Console {
    quiet: bool,
    verbose: bool,
    /// Whether there is room on the screen for a progress bar.
    has_bar: bool,
}

/// One line for stderr.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Message {
    /// Only `-v` shows it.
    Detail(String),
    /// It opens with the file and the line that it is about.
    AboutLine(String),
    Warning(String),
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
    pub fn new(verbosity: &Verbosity) -> Console {
        Console {
            quiet: verbosity.quiet,
            verbose: verbosity.verbose,
            has_bar: true,
        }
    }

    pub fn with_bar(self, has_bar: bool) -> Console {
        Console { has_bar, ..self }
    }

    pub fn show(&self, message: &Message) {
        match message {
            Message::Detail(text) => self.detail(text),
            Message::AboutLine(text) if !self.quiet => say(Style::new(), "", text),
            Message::AboutLine(_) => {}
            Message::Warning(text) => self.warn(text),
        }
    }

    /// Names the checks that failed, even with `-q`, since they are the reason for the exit status.
    pub fn verdict(&self, failed_checks: &[FailedCheck]) -> Status {
        for FailedCheck { message, rows } in failed_checks {
            say(
                AnsiColor::Red.on_default().bold(),
                "rddtool: check failed: ",
                message,
            );
            for row in rows {
                say(Style::new(), "  ", row);
            }
        }
        if failed_checks.is_empty() {
            Status::Success
        } else {
            Status::CheckFailed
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

    pub fn plan(&self, job: &dyn Job, details: &[String]) {
        for step in self.about_plan(job, details) {
            self.show(&step);
        }
    }

    /// `details` are those of the job's report.
    pub fn about_plan(&self, job: &dyn Job, details: &[String]) -> Vec<Message> {
        if !self.verbose {
            return Vec::new();
        }
        // A plan may quote an address that was asked for.
        let steps = explain(job.query().shown()).into_iter();
        let steps = steps.filter(|_| !job.hides_addresses());
        let lines = steps.map(|step| format!("plan: {step}"));
        lines
            .chain(details.iter().cloned())
            .map(Message::Detail)
            .collect()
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

    pub fn scan_report(&self, scan_report: &ScanReport, describes: bool) {
        for message in self.about_scan(scan_report, describes, "--rejects FILE lists them all") {
            self.show(&message);
        }
    }

    /// Only `-v` lists the rows that were left out, unless the job `describes` its input. `advice` says how to see all the
    /// bad lines.
    pub fn about_scan(
        &self,
        scan_report: &ScanReport,
        describes: bool,
        advice: &str,
    ) -> Vec<Message> {
        let mut messages =
            Vec::from_iter(scan_report.detected.iter().cloned().map(Message::Detail));
        if self.verbose || describes {
            messages.extend(scan_report.left_out.iter().cloned().map(Message::AboutLine));
        }
        if let skipped @ 1.. = scan_report.totals.skipped {
            messages.extend(
                scan_report
                    .bad_lines
                    .iter()
                    .cloned()
                    .map(Message::AboutLine),
            );
            let mut warning = format!("{} skipped", counted(skipped, "bad line"));
            if skipped > scan_report.bad_lines.len() as u64 {
                warning += &format!("; {advice}");
            }
            messages.push(Message::Warning(warning));
        }
        messages.extend(scan_report.warnings.iter().cloned().map(Message::Warning));
        messages
    }

    /// Shows `meter` on a terminal from the second second on, until the result is dropped.
    fn progress(&self, total: Option<u64>, meter: &Arc<AtomicU64>) -> ProgressMonitor {
        if self.quiet || !self.has_bar || !io::stderr().is_terminal() {
            return ProgressMonitor {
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
        ProgressMonitor {
            console: *self,
            ticker: Some(Ticker { bar, stop, thread }),
        }
    }
}

impl Monitor for Console {
    fn watch(&self, total: Option<u64>, meter: &Arc<AtomicU64>) -> Box<dyn Listener> {
        Box::new(self.progress(total, meter))
    }
}

/// The thread that redraws the bar.
struct Ticker {
    bar: ProgressBar,
    stop: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

/// Shows the progress of a scan, if it lasts.
struct ProgressMonitor {
    console: Console,
    ticker: Option<Ticker>,
}

impl ProgressMonitor {
    fn say_if(&self, wanted: bool, label: &str, message: &str) {
        let speak = || say(Style::new().dimmed(), label, message);
        match &self.ticker {
            _ if !wanted => {}
            Some(ticker) => ticker.bar.suspend(speak),
            None => speak(),
        }
    }
}

impl Listener for ProgressMonitor {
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

impl Drop for ProgressMonitor {
    fn drop(&mut self) {
        if let Some(Ticker { stop, thread, .. }) = self.ticker.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
