//! Keys, region and endpoint, from AWS's variables and profiles. No metadata service is ever asked.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use rusty_s3::{Bucket, Credentials, UrlStyle};

/// The keys, the region and the endpoint that requests are made with.
pub struct S3Settings {
    pub credentials: Option<Credentials>,
    pub region: String,
    endpoint: Option<String>,
    is_virtual_hosted: bool,
}

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Those nested in another setting are taken as the section's own.
fn section(path_variable: &str, usual_name: &str, section: &str) -> HashMap<String, String> {
    settings_in(path_variable, usual_name, section)
        .into_iter()
        .collect()
}

/// In `[services NAME]`, each service has an empty setting, with its own below it.
fn endpoint_of_s3(services: &str) -> Option<String> {
    let settings = settings_in("AWS_CONFIG_FILE", "config", &format!("services {services}"));
    let of_s3 = settings
        .into_iter()
        .skip_while(|(key, _)| key != "s3")
        .skip(1);
    of_s3
        .take_while(|(_, value)| !value.is_empty())
        .find(|(key, _)| key == "endpoint_url")
        .map(|(_, url)| url)
}

/// The settings under `[section]` in one of AWS's files, in order.
fn settings_in(path_variable: &str, usual_name: &str, section: &str) -> Vec<(String, String)> {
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

impl S3Settings {
    pub fn find(is_anonymous: bool) -> io::Result<S3Settings> {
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
        if let Some(bundle) = variable("AWS_CA_BUNDLE") {
            std::fs::read(&bundle).map_err(|cause| {
                io::Error::other(format!("AWS_CA_BUNDLE: cannot read {bundle}: {cause}"))
            })?;
        }
        let credentials = match keys(|key| variable(&key.to_uppercase())) {
            None if !is_anonymous => keys_of_profile(&name, &profile)?,
            given => given,
        };
        let own_endpoint = profile
            .get("services")
            .and_then(|services| endpoint_of_s3(services));
        if credentials.is_none() && !is_anonymous {
            return Err(io::Error::new(
                io::ErrorKind::PermissionDenied,
                format!(
                    "no AWS keys in the environment or in the profile \"{name}\"; for a role or single sign-on, run `aws configure \
                 export-credentials --format env`; for a public bucket, add --no-sign-request"
                ),
            ));
        }
        Ok(S3Settings {
            credentials: credentials.filter(|_| !is_anonymous),
            region: setting(["AWS_REGION", "AWS_DEFAULT_REGION"], "region")
                .unwrap_or_else(|| "us-east-1".to_owned()),
            endpoint: ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]
                .into_iter()
                .find_map(variable)
                .or(own_endpoint)
                .or(profile.get("endpoint_url").cloned()),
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

/// Its own, or those that its process prints. For single sign-on or a role that is Amazon's command, if it is installed.
fn keys_of_profile(
    name: &str,
    profile: &HashMap<String, String>,
) -> io::Result<Option<Credentials>> {
    let needs_command = ["sso_session", "sso_start_url", "role_arn"]
        .iter()
        .any(|key| profile.contains_key(*key));
    let mut command = if let Some(own) = keys(|key| profile.get(key).cloned()) {
        return Ok(Some(own));
    } else if let Some(process) = profile.get("credential_process") {
        let [shell, flag] = if cfg!(windows) {
            ["cmd", "/C"]
        } else {
            ["sh", "-c"]
        };
        let mut command = Command::new(shell);
        command.args([flag, process]);
        command
    } else if needs_command {
        let mut command = Command::new("aws");
        command.args([
            "configure",
            "export-credentials",
            "--format",
            "process",
            "--profile",
            name,
        ]);
        command.env("AWS_EC2_METADATA_DISABLED", "true");
        command
    } else {
        return Ok(None);
    };
    let output = match command
        .stdin(Stdio::null())
        .stderr(Stdio::inherit())
        .output()
    {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        output => output?,
    };
    let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let member = |key: &str| {
        let name = match key {
            "aws_access_key_id" => "AccessKeyId",
            "aws_secret_access_key" => "SecretAccessKey",
            _ => "SessionToken",
        };
        printed[name].as_str().map(str::to_owned)
    };
    match keys(member).filter(|_| output.status.success()) {
        None => Err(io::Error::other(format!(
            "the command that gives the keys of the profile \"{name}\" gave none ({})",
            output.status
        ))),
        found => Ok(found),
    }
}

fn keys(find: impl Fn(&str) -> Option<String>) -> Option<Credentials> {
    let id = find("aws_access_key_id")?;
    let secret = find("aws_secret_access_key")?;
    Some(match find("aws_session_token") {
        Some(token) => Credentials::new_with_token(id, secret, token),
        None => Credentials::new(id, secret),
    })
}
