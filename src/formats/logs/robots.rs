//! Tells robots from people by their User-Agent, and names them.
//!
//! No list of robots stays complete, so this goes by what browsers do: they open with `Mozilla`, name a platform and an
//! engine, and neither say what they are for nor how to reach their owner.

use crate::value::text::is_in;

/// Parts of words that say what a program is for.
const PURPOSES: &str = "bot crawl spider slurp scrap fetch scan monitor check uptime probe preview archiv index harvest extract validat \
    inspect analy audit headless phantom lighthouse puppeteer playwright selenium prerender synthetic screenshot snapshot thumbnail \
    pingdom gtmetrix ptst speed insights verif parser reader feed agent proxy research survey security google search sitemap seo link test \
    capture render hook metric ahrefs datadog newrelic catchpoint";

/// Words of browsers and phones that happen to have such a part.
const INNOCENT: &str = "cubot botim abbott linkedinapp googleapp fbrv starlink tp-link blackview lindex realme testflight readera speedup";

/// What other programs that people browse with call themselves, in place of `Mozilla`.
const APPS: &str = "opera dalvik cfnetwork android iphone ipad ios darwin lynx links elinks w3m dillo netsurf ucweb vlc applecoremedia \
    exoplayer itunes outlook office roku nokia blackberry";

/// What a browser's agent has one of.
const ENGINES: &str = "applewebkit gecko trident msie presto khtml";

/// The products that browsers name, and so that name no robot.
const STANDARD: &str = "mozilla applewebkit chrome chromium safari version mobile gecko firefox khtml like compatible edg edge opr trident msie \
    linux windows nt win64 wow64 x64 x86_64 x11 macintosh intel mac os x cpu iphone ipad android build u k rv en en-us ubuntu crios";

fn is_contact(word: &str) -> bool {
    let is_domain = |word: &str| {
        word.rsplit_once('.').is_some_and(|(name, end)| {
            name.len() > 2 && is_in("com org net io ai co de fr ru info", end)
        })
    };
    word.contains("://")
        || word.contains('@')
        || word.starts_with("www.")
        || is_domain(word.split('/').next().unwrap_or_default())
}

fn says_its_purpose(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    // An app's identifier, such as `com.google.android.googlequicksearchbox`.
    let is_innocent =
        name.starts_with("com.") || INNOCENT.split(' ').any(|innocent| name.contains(innocent));
    !is_innocent && PURPOSES.split(' ').any(|purpose| name.contains(purpose))
}

/// The name of the robot, if it is one.
pub fn name(agent: &str) -> Option<String> {
    let lower = agent.to_ascii_lowercase();
    let has = |list: &str| {
        lower
            .split(|c: char| !c.is_ascii_alphanumeric())
            .any(|word| is_in(list, word))
    };
    let unmodelled = without_model(&without_model(agent, "; Android"), " Android (");
    let words = || {
        unmodelled
            .split([' ', ';', '(', ')', ',', '[', ']', '"'])
            .map(|word| word.trim_matches(['+', '-', ':', '\'']))
            .filter(|word| !word.is_empty())
    };
    let products = || {
        words()
            .filter(|word| !is_contact(word))
            .filter_map(|word| word.split(['/', ':']).next())
    };
    let is_browser = if lower.starts_with("mozilla/") {
        has(ENGINES)
    } else {
        has(APPS)
    };
    let is_compatible = lower.contains("compatible") && !has("msie konqueror");
    let purposeful = products().find(|name| says_its_purpose(name));
    if agent.trim().is_empty()
        || is_browser && !is_compatible && purposeful.is_none() && !words().any(is_contact)
    {
        return None;
    }
    let is_own = |name: &&str| name.starts_with(char::is_alphabetic) && !is_in(STANDARD, name);
    // What is not a browser opens with its name, which may have several words.
    let opening = agent
        .split(['/', '(', ';', '+', ','])
        .next()
        .map(|name| name.trim_end_matches(|c: char| !c.is_alphabetic()).trim());
    let opening = opening.filter(|name| {
        is_own(name)
            && !is_contact(name)
            && !has(APPS)
            && !name.ends_with("http")
            && !name.ends_with("https")
            && name.split(' ').count() <= 3
    });
    let after_compatible = lower
        .find("compatible")
        .and_then(|at| {
            agent[at..]
                .split([';', ','])
                .nth(1)?
                .split(['/', ')', '(', '+'])
                .next()
        })
        .map(str::trim)
        .filter(|name| is_compatible && is_own(name) && !is_contact(name));
    let is_specific = |name: &&str| !is_in("bot robot crawler spider agent google", name);
    let site = || {
        words()
            .find(|word| is_contact(word))?
            .rsplit("://")
            .next()?
            .split('/')
            .next()?
            .rsplit('@')
            .next()
    };
    let name = purposeful.filter(|name| {
        is_specific(name)
            && !opening
                .or(after_compatible)
                .is_some_and(|whole| whole.contains(*name))
    });
    Some(
        name.or(opening)
            .or(after_compatible)
            .or_else(site)
            .or_else(|| products().rfind(is_own))
            .unwrap_or("unnamed")
            .to_owned(),
    )
}

/// A phone's model follows its Android version, and may be any word.
fn without_model(agent: &str, version: &str) -> String {
    let model = agent
        .find(version)
        .and_then(|android| Some(android..android + agent[android..].find(')')?));
    match model.filter(|model| {
        !agent[model.clone()].contains("compatible") && !agent[model.clone()].contains("://")
    }) {
        Some(model) => [&agent[..model.start], &agent[model.end..]].concat(),
        None => agent.to_owned(),
    }
}
