//! Browser, system and robot, from a User-Agent string.

use super::robots;
use woothee::parser::Parser;
use woothee::woothee::VALUE_UNKNOWN;

/// The browser, the system and the robot that an agent names. Each is empty where the agent does not tell. A robot has no
/// browser and no system, whatever it claims.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserAgent {
    pub browser: String,
    pub os: String,
    pub bot: String,
}

pub fn classify(agent: &str) -> UserAgent {
    let parsed = Parser::new().parse(agent).unwrap_or_default();
    let known = |name: &str| {
        if name == VALUE_UNKNOWN {
            String::new()
        } else {
            name.to_owned()
        }
    };
    let product = || {
        agent
            .split(['/', '(', ';'])
            .next()
            .unwrap_or_default()
            .trim()
            .to_owned()
    };
    let crawler = || {
        Some(parsed.name.to_owned())
            .filter(|name| parsed.category == "crawler" && name != "misc crawler")
    };
    if let Some(bot) = robots::name(agent).or_else(crawler) {
        // A tool such as curl claims nothing but what it is.
        let is_tool = matches!(parsed.name, "HTTP Library" | "RSSReader");
        return UserAgent {
            bot,
            browser: if is_tool { product() } else { String::new() },
            os: String::new(),
        };
    }
    let browser = match parsed.name {
        "HTTP Library" | "RSSReader" => product(),
        name => known(name),
    };
    let os = match parsed.os {
        "iPhone" | "iPad" | "iPod" => "iOS",
        "Mac OSX" => "macOS",
        name if name.starts_with("Windows") && !name.contains("Phone") => "Windows",
        name => name,
    };
    UserAgent {
        browser,
        os: known(os),
        bot: String::new(),
    }
}
