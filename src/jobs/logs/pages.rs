//! Tells the requests for pages from those for the files that pages are made of.

use hashbrown::HashSet;

use crate::question::functions::{CallError, CallSite, Kernel};
use crate::question::{Constant, Op, Predicate, Program};
use crate::value::column::{Column, FieldId, Truths};

/// The extensions of styles, scripts, source maps, images, icons, fonts and media.
const ASSETS: &str = "css js mjs cjs map \
    png apng jpg jpeg gif svg webp avif bmp tif tiff heic ico cur \
    woff woff2 ttf otf eot \
    mp3 m4a aac oga ogg opus wav flac mp4 m4v m4s webm ogv avi mov mkv mpg mpeg wmv flv swf m3u8 mpd";

const LONGEST_EXTENSION: usize = 8;

/// The condition that a request was a GET or a POST of a path that is no asset, and was answered 2xx or 304.
pub fn is_page([method, status, is_asset]: [FieldId; 3], program: &mut Program) -> FieldId {
    let methods = ["GET", "POST"].map(|name| program.test(Predicate::Equal(name.into()), method));
    let statuses = [(200, 299), (304, 304)]
        .map(|(least, most)| program.test(Predicate::between(Some(least), Some(most)), status));
    let parts = [
        Op::Any(methods.into()),
        Op::Any(statuses.into()),
        Op::Not(is_asset),
    ];
    let parts = parts.map(|part| program.condition(part));
    let all = program.condition(Op::All(parts.into()));
    program.condition(Op::IsTrue(all))
}

/// The kernel that tests paths. Its second argument has the user's own extensions, each after a dot.
pub fn is_asset(setup: &CallSite) -> Result<Kernel, CallError> {
    let Some(Constant::List(added)) = setup.constant(1).cloned() else {
        return Err("no extensions".into());
    };
    let assets = Assets::with(added);
    Kernel::batch(move |arguments, out| {
        let paths = arguments.texts(0);
        let known = arguments.complete_rows();
        let holds = known.filter(|row| assets.has(paths.get(row)));
        *out = Column::Truths(Truths::new(holds, known));
    })
}

/// The extensions of the files that are not pages.
struct Assets {
    usual: HashSet<u64>,
    added: Vec<String>,
}

impl Assets {
    fn with(added: Vec<String>) -> Assets {
        let usual = ASSETS
            .split(' ')
            .map(|extension| packed(extension.as_bytes()));
        Assets {
            usual: usual.collect(),
            added,
        }
    }

    fn has(&self, path: &[u8]) -> bool {
        let tail = &path[path.len().saturating_sub(LONGEST_EXTENSION + 1)..];
        let dot = tail.iter().rposition(|&byte| byte == b'.');
        let ends_in = |ending: &str| {
            let start = path.len().checked_sub(ending.len());
            start.is_some_and(|start| path[start..].eq_ignore_ascii_case(ending.as_bytes()))
        };
        dot.is_some_and(|dot| self.usual.contains(&packed(&tail[dot + 1..])))
            || path == b"/robots.txt"
            || self.added.iter().any(|ending| ends_in(ending))
    }
}

/// A short text in lower case, as one number.
fn packed(text: &[u8]) -> u64 {
    let lower = text.iter().map(u8::to_ascii_lowercase);
    lower.fold(0, |word, byte| word << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_asset_is_known_by_the_end_of_its_path() {
        let assets = Assets::with(vec![".tar.gz".to_owned()]);
        for path in ["/a.css", "/a/B.PNG", "/f.woff2", "/robots.txt", "/x.TAR.GZ"] {
            assert!(assets.has(path.as_bytes()), "{path}");
        }
        for path in [
            "/", "/css", "/a.css/", "/a.js/b", "/a.html", "/a.txt", "/a.gz", "/a.", "/a.json",
        ] {
            assert!(!assets.has(path.as_bytes()), "{path}");
        }
    }
}
