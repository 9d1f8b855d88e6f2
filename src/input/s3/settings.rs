//! Keys, region and endpoint, from AWS's variables and profiles. No metadata service is ever asked.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use rusty_s3::{Bucket, Credentials, UrlStyle};

pub struct Settings {
    pub credentials: Option<Credentials>,
    pub region: String,
    endpoint: Option<String>,
    is_virtual_hosted: bool,
}

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The settings under `[section]` in one of AWS's files. Those nested in another are taken as its own.
fn section(path_variable: &str, usual_name: &str, section: &str) -> HashMap<String, String> {
    let path = variable(path_variable)
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".aws").join(usual_name)));
    let text = path
        .and_then(|path| std::fs::read_to_string(path).ok())
        .unwrap_or_default();
    let opens = |line: &str| {
        line.strip_prefix('[')
            .and_then(|rest| rest.split(']').next())
            .map(|name| name.split_whitespace().eq(section.split(' ')))
    };
    let lines = text
        .lines()
        .map(str::trim)
        .skip_while(|line| opens(line) != Some(true))
        .skip(1)
        .take_while(|line| opens(line).is_none());
    lines
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim().to_lowercase(), value.trim().to_owned()))
        .collect()
}

impl Settings {
    pub fn find(is_anonymous: bool) -> io::Result<Settings> {
        let name = variable("AWS_PROFILE")
            .or_else(|| variable("AWS_DEFAULT_PROFILE"))
            .unwrap_or_else(|| "default".to_owned());
        let mut profile = section("AWS_CONFIG_FILE", "config", &format!("profile {name}"));
        if name == "default" {
            profile.extend(section("AWS_CONFIG_FILE", "config", &name));
        }
        profile.extend(section("AWS_SHARED_CREDENTIALS_FILE", "credentials", &name));
        let setting = |variables: [&str; 2], key: &str| {
            variables
                .into_iter()
                .find_map(variable)
                .or_else(|| profile.get(key).cloned())
        };
        let credentials = keys(|key| variable(&key.to_uppercase()))
            .or_else(|| keys(|key| profile.get(key).cloned()));
        if credentials.is_none() && !is_anonymous {
            return Err(io::Error::new(
                io::ErrorKind::PermissionDenied,
                format!(
                    "no AWS keys in the environment or in the profile \"{name}\"; for a role or single sign-on, run `aws configure \
                 export-credentials --format env`; for a public bucket, add --no-sign-request"
                ),
            ));
        }
        Ok(Settings {
            credentials: credentials.filter(|_| !is_anonymous),
            region: setting(["AWS_REGION", "AWS_DEFAULT_REGION"], "region")
                .unwrap_or_else(|| "us-east-1".to_owned()),
            endpoint: setting(["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"], "endpoint_url"),
            is_virtual_hosted: profile
                .get("addressing_style")
                .is_some_and(|style| style == "virtual"),
        })
    }

    pub fn bucket(&self, name: &str) -> io::Result<Bucket> {
        let domain = if self.region.starts_with("cn-") {
            "amazonaws.com.cn"
        } else {
            "amazonaws.com"
        };
        let endpoint = self
            .endpoint
            .clone()
            .unwrap_or_else(|| format!("https://s3.{}.{domain}", self.region));
        // Amazon's certificate does not cover a name with a dot.
        let is_virtual = self.is_virtual_hosted || self.endpoint.is_none() && !name.contains('.');
        let style = if is_virtual {
            UrlStyle::VirtualHost
        } else {
            UrlStyle::Path
        };
        let url = format!("{}/", endpoint.trim_end_matches('/')).parse().ok();
        let bucket =
            url.and_then(|url| Bucket::new(url, style, name.to_owned(), self.region.clone()).ok());
        bucket.ok_or_else(|| io::Error::other("the bucket's name, the region or AWS_ENDPOINT_URL is not valid; the last starts with http:// or https://"))
    }
}

fn keys(find: impl Fn(&str) -> Option<String>) -> Option<Credentials> {
    let (id, secret) = (find("aws_access_key_id")?, find("aws_secret_access_key")?);
    Some(match find("aws_session_token") {
        Some(token) => Credentials::new_with_token(id, secret, token),
        None => Credentials::new(id, secret),
    })
}
