//! The flags that every job has, and the settings that they stand for. Doc comments here are the help text.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use crate::cluster::{Cluster, DeployMode};
use crate::engine::ReadOptions;
use crate::formats::table::detect::Hints;
use crate::formats::table::fields::Delimiter;
use crate::input::{Encoding, OpenOptions, Quoting};
use crate::report::Format;
use crate::value::conventions::{DateOrder, DecimalMark};
use crate::value::missing::NullMarks;
use crate::value::zone::Zone;

/// What a command is for and its examples come before its flags.
pub const TEMPLATE: &str = "{about}{after-help}\n\n{usage-heading} {usage}\n\n{all-args}";

#[derive(Args)]
pub struct CommonFlags {
    /// Files, folders, archives, quoted globs, hdfs:// or s3:// addresses; - or a pipe is standard input
    #[arg(value_name = "FILE", value_hint = clap::ValueHint::AnyPath, help_heading = None::<&str>)]
    pub files: Vec<OsString>,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub reading: ReadFlags,
    #[command(flatten)]
    pub running: RunFlags,
    /// From the subcommands that have `--pattern`.
    #[arg(skip)]
    pub pattern: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    #[command(flatten)]
    format: FormatFlags,
    /// Write the result to a file, whole or not at all
    #[arg(short, long = "output", value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write every bad line, with its place and reason, to a file
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub rejects: Option<PathBuf>,
    #[command(flatten)]
    pub verbosity: Verbosity,
}

#[derive(Args)]
pub struct FormatFlags {
    /// How to write the result [default: text, or as the extension of -o says]
    #[arg(long)]
    format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format", hide_short_help = true)]
    json: bool,
}

#[derive(Args)]
pub struct Verbosity {
    /// Say nothing on stderr but errors
    #[arg(short, long, conflicts_with = "verbose", hide_short_help = true)]
    pub quiet: bool,
    /// Say what was detected, and the throughput
    #[arg(short, long, hide_short_help = true)]
    pub verbose: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Reading (detected unless given)")]
pub struct ReadFlags {
    /// Stop at the first bad line
    #[arg(long, hide_short_help = true)]
    strict: bool,
    /// One character, or tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter, hide_short_help = true)]
    delimiter: Option<Delimiter>,
    /// utf-8, utf-16le, utf-16be, windows-1252 or another single-byte code page
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    encoding: Option<Encoding>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK", value_parser = decimal_mark, hide_short_help = true)]
    decimal: Option<DecimalMark>,
    /// How to read 05/03/24: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", value_parser = date_order, hide_short_help = true)]
    date_order: Option<DateOrder>,
    /// The zone of times in the result and in filters, such as Europe/Paris or +02:00 [default: UTC for logs, and as written for tables]
    #[arg(
        long,
        value_name = "ZONE",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub tz: Option<Zone>,
    /// The zone of the input's times that are written with none [default: UTC]
    #[arg(
        long,
        value_name = "ZONE",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    source_tz: Option<Zone>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", hide_short_help = true)]
    header: bool,
    /// Which row names the columns, from 1
    #[arg(long, value_name = "N", conflicts_with = "no_header", value_parser = clap::value_parser!(u32).range(1..), hide_short_help = true)]
    header_row: Option<u32>,
    /// The first row is data
    #[arg(long, hide_short_help = true)]
    no_header: bool,
    /// How a quote is written inside a quoted field
    #[arg(long, value_name = "STYLE", hide_short_help = true)]
    quote: Option<Quoting>,
    /// A further spelling of a missing value, besides NA, N/A, NULL, #N/A, \N and ? (repeatable)
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    null: Vec<String>,
    /// Rows that look like totals or notes are data
    #[arg(long, hide_short_help = true)]
    keep_totals: bool,
    /// Which sheet of a workbook, by name or number, or * for all, with a sheet field [default: the first visible one with a table]
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    pub sheet: Option<String>,
    /// Which array of a JSON document holds the records, as in data.items [default: its one array of objects]
    #[arg(long, value_name = "PATH", hide_short_help = true)]
    records: Option<String>,
    /// Read from S3 without credentials
    #[arg(long, hide_short_help = true)]
    no_sign_request: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct RunFlags {
    /// How many threads to use [default: all cores]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), hide_short_help = true)]
    pub threads: Option<u16>,
    /// How much a thread reads at a time; it never changes a result [default: 128K]
    #[arg(long, value_name = "BYTES", value_parser = partition_size, hide_short_help = true)]
    pub partition_size: Option<usize>,
    /// Past this, groups go to the temporary folder, such as 2G [default: most of what is available]
    #[arg(long, value_name = "SIZE", value_parser = size, hide_short_help = true)]
    pub memory: Option<u64>,
    /// Run on Spark: spark://HOST:PORT, yarn or local[N]
    #[arg(long, value_name = "URL", hide_short_help = true)]
    master: Option<String>,
    /// Where Spark's driver runs; cluster needs --master yarn [default: client]
    #[arg(long, value_name = "MODE", requires = "master", hide_short_help = true)]
    deploy_mode: Option<DeployMode>,
    /// A Spark setting, such as spark.executor.instances=8 (repeatable)
    #[arg(long, value_name = "KEY=VALUE", requires = "master", value_parser = setting, hide_short_help = true)]
    conf: Vec<String>,
    /// An rddtool of this version that is built for the executors' platform [default: this one]
    #[arg(long, value_name = "FILE", requires = "master", hide_short_help = true)]
    executor_binary: Option<PathBuf>,
    /// How much one Spark task reads [default: 128M to 1G, by the size of the input]
    #[arg(long, value_name = "BYTES", requires = "master", value_parser = size, hide_short_help = true)]
    split_size: Option<u64>,
}

impl CommonFlags {
    /// The zone of the result. Times that are given one by `--source-tz` are instants, and so are shown in UTC.
    pub fn zone(&self) -> Option<Zone> {
        let ReadFlags { tz, source_tz, .. } = &self.reading;
        tz.clone()
            .or_else(|| source_tz.is_some().then(Zone::default))
    }

    pub fn options(&self) -> ReadOptions {
        let ReadFlags {
            strict,
            delimiter,
            encoding,
            decimal,
            date_order,
            header,
            no_header,
            quote,
            ref null,
            keep_totals,
            ref sheet,
            no_sign_request,
            ..
        } = self.reading;
        ReadOptions {
            hints: Hints {
                delimiter,
                header: (header || no_header).then_some(header),
                quoting: quote,
                keeps_totals: keep_totals,
                marks: NullMarks {
                    named: null.clone(),
                },
                header_row: self.reading.header_row.map(|row| row as usize),
                pattern: self.pattern.clone(),
                has_other_files: false,
                source_zone: self.reading.source_tz.clone(),
            },
            opening: OpenOptions {
                encoding,
                sheet: sheet.clone(),
                decimal_comma: decimal == Some(DecimalMark::Comma),
                keeps_totals: keep_totals,
                is_anonymous: no_sign_request,
                records: self.reading.records.clone(),
                mentions: Vec::new(),
                wants_lines: false,
            },
            memory: self.running.memory,
            date_order,
            decimal,
            strict,
            keep_rejects: self.output.rejects.is_some(),
            partition_size: self.running.partition_size,
            meter: Default::default(),
        }
    }
}

impl RunFlags {
    pub fn cluster(&self) -> Option<Cluster> {
        let RunFlags {
            master,
            deploy_mode,
            conf,
            executor_binary,
            split_size,
            ..
        } = self;
        Some(Cluster {
            master: master.clone()?,
            deploy_mode: deploy_mode.unwrap_or(DeployMode::Client),
            conf: conf.clone(),
            executor_binary: executor_binary.clone(),
            split_size: *split_size,
        })
    }
}

impl FormatFlags {
    pub fn given(&self) -> Option<Format> {
        self.format.or(self.json.then_some(Format::Json))
    }
}

impl OutputFlags {
    pub fn format(&self) -> Format {
        let by_name = || self.output.as_deref().map_or(Format::Text, Format::of_path);
        self.format.given().unwrap_or_else(by_name)
    }

    /// If the name of the output file promises a format that it will not have.
    pub fn warning(&self) -> Option<String> {
        let path = self.output.as_deref()?;
        Format::warning_about(path).filter(|_| self.format.given().is_none())
    }
}

fn delimiter(text: &str) -> Result<Delimiter, &'static str> {
    match text.as_bytes() {
        b" " | b"space" | b"spaces" | b"whitespace" => Ok(Delimiter::Spaces),
        b"\\t" | b"tab" => Ok(Delimiter::Byte(b'\t')),
        b"comma" => Ok(Delimiter::Byte(b',')),
        b"semicolon" => Ok(Delimiter::Byte(b';')),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(Delimiter::Byte(byte)),
        _ => Err("give one ASCII character other than a quote, or tab or space"),
    }
}

fn decimal_mark(text: &str) -> Result<DecimalMark, &'static str> {
    match text {
        "." | "point" | "dot" => Ok(DecimalMark::Point),
        "," | "comma" => Ok(DecimalMark::Comma),
        _ => Err("use . or ,"),
    }
}

fn date_order(text: &str) -> Result<DateOrder, &'static str> {
    match text {
        "dmy" => Ok(DateOrder::DayFirst),
        "mdy" => Ok(DateOrder::MonthFirst),
        "ymd" => Ok(DateOrder::YearFirst),
        _ => Err("use dmy, mdy or ymd"),
    }
}

fn setting(text: &str) -> Result<String, &'static str> {
    text.find('=')
        .filter(|&at| at > 0)
        .map(|_| text.to_owned())
        .ok_or("write KEY=VALUE")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let text = ["iB", "B", "b"]
        .iter()
        .find_map(|bytes| text.strip_suffix(bytes))
        .unwrap_or(text);
    let suffixed = [('K', 10), ('M', 20), ('G', 30), ('T', 40)]
        .into_iter()
        .find_map(|(unit, shift)| {
            Some((
                text.strip_suffix([unit, unit.to_ascii_lowercase()])?,
                1 << shift,
            ))
        });
    let (digits, unit) = suffixed.unwrap_or((text, 1));
    let bytes = digits
        .parse::<u64>()
        .ok()
        .and_then(|count| count.checked_mul(unit));
    bytes
        .filter(|&bytes| bytes > 0)
        .ok_or("write a number of bytes, with K, M or G if you like")
}

fn partition_size(text: &str) -> Result<usize, &'static str> {
    usize::try_from(size(text)?)
        .ok()
        .filter(|&bytes| bytes <= crate::input::MAX_RECORD)
        .ok_or("the most is 16M")
}
