//! Spark's settings as it will see them: `--conf` first, then the site's spark-defaults.conf.

use std::path::{Path, PathBuf};

/// Spark's settings. In rising order of precedence.
pub struct Properties(Vec<(String, String)>);

impl Properties {
    pub fn find(spark_home: &Path, conf: &[String]) -> Properties {
        let folder = std::env::var_os("SPARK_CONF_DIR")
            .map_or_else(|| spark_home.join("conf"), PathBuf::from);
        Properties::parse(
            &std::fs::read_to_string(folder.join("spark-defaults.conf")).unwrap_or_default(),
            conf,
        )
    }

    /// As Java reads a file of properties: a key ends at a space, a `=` or a `:`, and a backslash continues a line.
    fn parse(defaults: &str, conf: &[String]) -> Properties {
        let joined: String = defaults
            .lines()
            .map(str::trim)
            .filter(|line| !line.starts_with(['#', '!']))
            .map(|line| {
                line.strip_suffix('\\')
                    .map_or(format!("{line}\n"), str::to_owned)
            })
            .collect();
        let of_site = joined
            .lines()
            .filter_map(|line| line.split_once([' ', '\t', '=', ':']));
        let of_site = of_site.map(|(key, value)| {
            (
                key.to_owned(),
                value
                    .trim_start_matches([' ', '\t', '=', ':'])
                    .replace("\\:", ":"),
            )
        });
        let of_user = conf
            .iter()
            .filter_map(|setting| setting.split_once('='))
            .map(|(key, value)| (key.to_owned(), value.to_owned()));
        Properties(of_site.chain(of_user).collect())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .iter()
            .rfind(|(known, _)| known == key)
            .map(|(_, value)| value.as_str())
            .filter(|value| !value.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_user_overrides_the_site() {
        let site = "# spark.a 0\nspark.a  1\nspark.b = x,\\\n   y\nspark.c=3\n";
        let properties = Properties::parse(site, &["spark.c=4".to_owned()]);
        assert_eq!(
            ["spark.a", "spark.b", "spark.c", "spark.d"].map(|key| properties.get(key)),
            [Some("1"), Some("x,y"), Some("4"), None]
        );
    }
}
