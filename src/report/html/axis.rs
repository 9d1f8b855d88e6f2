//! The axes of charts: amounts, and time.

use maud::{Markup, html};

use crate::report::column::Kind;
use crate::report::human;
use crate::value::period::{Grain, Period};

/// An axis with round steps that takes in zero.
pub struct Scale {
    low: f64,
    high: f64,
    step: f64,
}

impl Scale {
    pub fn of(amounts: impl Iterator<Item = f64>, kind: Kind) -> Scale {
        let (least, most) =
            amounts.fold((0.0, 0.0), |(least, most), n| (n.min(least), n.max(most)));
        let rough = if most > least {
            (most - least) / 4.0
        } else {
            1.0
        };
        // By repeated steps rather than a logarithm, whose last bit may differ between platforms.
        let mut power = 1.0;
        while power > rough && !matches!(kind, Kind::Count | Kind::Bytes) {
            power /= 10.0;
        }
        while power * 10.0 < rough {
            power *= 10.0;
        }
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(power * 10.0);
        let low = (least / step).floor() * step;
        Scale {
            low,
            high: ((most / step).ceil() * step).max(low + step),
            step,
        }
    }

    pub fn percent(&self, amount: f64) -> f64 {
        (amount - self.low) / (self.high - self.low) * 100.0
    }

    /// The style of a bar from zero to `amount`.
    pub fn bar(&self, amount: f64) -> String {
        let from = self.percent(amount.min(0.0));
        let to = self.percent(amount.max(0.0));
        format!("--at:{from:.2}%;--size:{:.2}%", to - from)
    }

    pub fn ticks(&self, kind: Kind) -> Markup {
        let steps = ((self.high - self.low) / self.step).round() as u32;
        let amounts = (0..=steps).map(|index| self.low + self.step * f64::from(index));
        html! {
            @for amount in amounts {
                span.tick style={ "--at:" (format!("{:.2}", self.percent(amount))) "%" } { span { (tick_label(amount, kind)) } }
            }
        }
    }
}

fn tick_label(amount: f64, kind: Kind) -> String {
    let (scaled, suffix) = match (kind, amount.abs()) {
        (Kind::Bytes, _) => return human::size(amount).replace(".0 ", " "),
        (Kind::Seconds, _) => return human::duration(amount),
        (Kind::Celsius(_), _) => (amount, "°"),
        (_, 1e12..) => (amount / 1e12, "T"),
        (_, 1e9..) => (amount / 1e9, "G"),
        (_, 1e6..) => (amount / 1e6, "M"),
        (_, 1e4..) => (amount / 1e3, "k"),
        _ => (amount, ""),
    };
    format!("{}{suffix}", (scaled * 1e6).round() / 1e6 + 0.0)
}

/// Every period from the first of these to the last, unless they are too many to draw.
pub fn span(periods: impl Iterator<Item = Period> + Clone) -> Option<Vec<Period>> {
    const MOST: usize = 400;
    let all: Vec<Period> = periods
        .clone()
        .min()?
        .through(periods.max()?)
        .take(MOST + 1)
        .collect();
    (all.len() <= MOST).then_some(all)
}

/// For each period of an axis, its label if it has one.
pub fn labels(periods: &[Period]) -> impl Iterator<Item = Markup> {
    let every = label_interval(periods[0], periods.len());
    let first = periods
        .iter()
        .position(|&period| is_round(period, every))
        .unwrap_or(0);
    periods.iter().enumerate().map(move |(at, &period)| html! {
        @if at >= first && (at - first) % every == 0 {
            span.when.minor[periods.len() / every > 4 && (at - first) / every % 2 == 1] { (period_label(period)) }
        }
    })
}

/// Like [`labels`], for an axis of any names.
pub fn name_labels(names: &[String]) -> impl Iterator<Item = Markup> {
    const LONGEST: usize = 12;
    let every = names.len().div_ceil(8);
    names.iter().enumerate().map(move |(at, name)| {
        let more = if name.chars().count() > LONGEST { "…" } else { "" };
        let start = String::from_iter(name.chars().take(LONGEST));
        html! { @if at % every == 0 { span.when.minor[names.len() / every > 4 && at / every % 2 == 1] { (start) (more) } } }
    })
}

/// How many periods lie between labels, so that there are at most eight.
fn label_interval(period: Period, count: usize) -> usize {
    let round: &[usize] = match period.grain {
        Grain::Minute => &[1, 5, 10, 15, 30, 60],
        Grain::Hour => &[1, 2, 3, 6, 12, 24, 48, 72],
        Grain::DAY => &[1, 2, 7, 14, 28, 56],
        _ => &[1, 2, 4, 6, 12, 24, 60],
    };
    round
        .iter()
        .copied()
        .find(|&every| count <= every * 8)
        .unwrap_or(count)
}

fn is_round(period: Period, every: usize) -> bool {
    match period.grain {
        Grain::Minute => period.number / 60 % every as i64 == 0,
        Grain::Hour => period.number / 3600 % every.min(24) as i64 == 0,
        _ => true,
    }
}

fn period_label(period: Period) -> String {
    let written = |format| {
        period
            .start()
            .map(|start| start.format(format).to_string())
            .unwrap_or_default()
    };
    match period.grain {
        Grain::Minute | Grain::Hour => written("%H:%M\n%-d %b"),
        Grain::DAY => written("%-d %b\n%Y"),
        Grain::MONTH => written("%b\n%Y"),
        _ => period.to_string(),
    }
}
