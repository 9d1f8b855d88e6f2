//! Browser, system and robot, from a User-Agent string.

use woothee::parser::Parser;
use woothee::woothee::VALUE_UNKNOWN;

/// Each is empty where the agent does not tell. A robot has no browser and no system, whatever it claims.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Client {
    pub browser: String,
    pub os: String,
    pub bot: String,
}

pub fn classify(agent: &str) -> Client {
    let parsed = Parser::new().parse(agent).unwrap_or_default();
    let known = |name: &str| if name == VALUE_UNKNOWN { String::new() } else { name.to_owned() };
    let product = || agent.split(['/', '(', ';']).next().unwrap_or_default().trim().to_owned();
    let bot = robot_name(agent).map(str::to_owned).or_else(|| match (parsed.category, parsed.name) {
        ("crawler", "misc crawler") => Some(product()),
        ("crawler", name) => Some(name.to_owned()),
        _ => None,
    });
    if let Some(bot) = bot {
        return Client { bot, ..Client::default() };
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
    Client { browser, os: known(os), bot: String::new() }
}

/// Most robots, also those newer than any list, say so in their name.
fn robot_name(agent: &str) -> Option<&str> {
    let words =
        agent.split([' ', ';', '(', ')', ',']).filter(|word| !word.contains("://") && !word.contains('@'));
    words.filter_map(|word| word.split('/').next()).find(|name| {
        let name = name.to_ascii_lowercase();
        let says_so = name.ends_with("bot")
            || ["bot-", "bot_", "crawler", "spider"].iter().any(|sign| name.contains(sign));
        // Cubot makes phones.
        says_so
            && !name.starts_with("cubot")
            && !["bot", "robot", "crawler", "spider"].contains(&name.as_str())
    })
}
