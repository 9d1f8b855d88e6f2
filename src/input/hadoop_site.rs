//! The settings in Hadoop's `core-site.xml` and `hdfs-site.xml`, as Hadoop itself reads them.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::{Captures, Regex};

/// The value of each property.
pub type HadoopSettings = BTreeMap<String, String>;

/// How deep files may include each other, and variables stand for each other.
const DEEPEST: usize = 20;

/// The keys that say where the files are. Others may have variables that only a JVM can fill in.
const ADDRESSES: [&str; 4] = [
    "fs.defaultFS",
    "fs.viewfs.",
    "dfs.namenode.rpc-address",
    "dfs.ha.namenodes.",
];

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is sound")
}

/// Those of `HADOOP_CONF_DIR`, or else of `HADOOP_HOME`.
pub fn settings() -> io::Result<HadoopSettings> {
    let home = || Some(PathBuf::from(std::env::var_os("HADOOP_HOME")?).join("etc/hadoop"));
    let folder = std::env::var_os("HADOOP_CONF_DIR")
        .map(PathBuf::from)
        .or_else(home);
    folder.map_or(Ok(HadoopSettings::new()), |folder| read_folder(&folder))
}

fn read_folder(folder: &Path) -> io::Result<HadoopSettings> {
    let mut written = HadoopSettings::new();
    for site in ["core-site.xml", "hdfs-site.xml"].map(|name| folder.join(name)) {
        if site.exists() {
            read_file(&site, 0, &mut written)?;
        }
    }
    let mut settings = HadoopSettings::new();
    for (key, value) in &written {
        let value = expanded(value, &written);
        if value.contains("${") && ADDRESSES.iter().any(|start| key.starts_with(start)) {
            let cause =
                format!("Hadoop's setting {key} has a variable that is not defined: {value}");
            return Err(io::Error::other(cause));
        }
        settings.insert(key.clone(), value);
    }
    Ok(settings)
}

fn read_file(path: &Path, depth: usize, settings: &mut HadoopSettings) -> io::Result<()> {
    static ITEM: LazyLock<Regex> = LazyLock::new(|| {
        regex(
            r#"(?s)<property\b.*?</property>|<xi:include\b[^>]*?href\s*=\s*["']([^"']+)["'][^>]*>(\s*<xi:fallback)?"#,
        )
    });
    static COMMENT: LazyLock<Regex> = LazyLock::new(|| regex(r"(?s)<!--.*?-->"));
    let unreadable =
        |cause: String| io::Error::other(format!("cannot read {}: {cause}", path.display()));
    if depth > DEEPEST {
        return Err(unreadable("its xi:include leads back to itself".to_owned()));
    }
    let text = std::fs::read_to_string(path).map_err(|error| unreadable(error.to_string()))?;
    for item in ITEM.captures_iter(&COMMENT.replace_all(&text, "")) {
        if let Some(href) = item.get(1) {
            let included = path
                .with_file_name("")
                .join(href.as_str().trim_start_matches("file://"));
            let has_fallback = item.get(2).is_some();
            if included.exists() || !has_fallback {
                let in_include = |error| {
                    io::Error::other(format!("the xi:include of {}: {error}", path.display()))
                };
                read_file(&included, depth + 1, settings).map_err(in_include)?;
            }
        } else if let Some((key, value)) = element(&item[0], "name").zip(element(&item[0], "value"))
        {
            let key = if key == "fs.default.name" {
                "fs.defaultFS".to_owned()
            } else {
                key
            };
            settings.insert(key, value);
        }
    }
    Ok(())
}

fn element(property: &str, name: &str) -> Option<String> {
    let (_, rest) = property.split_once(&format!("<{name}>"))?;
    let (text, _) = rest.split_once('<')?;
    let text = quick_xml::escape::unescape(text.trim()).ok()?;
    (!text.is_empty()).then(|| text.into_owned())
}

/// With each `${key}`, `${env.NAME}` and `${env.NAME:-default}` filled in. One that is not defined stays.
fn expanded(value: &str, settings: &HadoopSettings) -> String {
    static VARIABLE: LazyLock<Regex> = LazyLock::new(|| regex(r"\$\{([^${}]+)\}"));
    let of_environment = |name: &str| {
        let (name, default) = name
            .split_once(":-")
            .map_or((name, None), |(name, it)| (name, Some(it)));
        let set = std::env::var(name).ok().filter(|value| !value.is_empty());
        set.or(default.map(str::to_owned))
    };
    let meaning = |found: &Captures| {
        let meant = match found[1].strip_prefix("env.") {
            Some(name) => of_environment(name),
            None if &found[1] == "user.name" => of_environment("USER"),
            None => settings.get(&found[1]).cloned(),
        };
        meant.unwrap_or_else(|| found[0].to_owned())
    };
    let mut value = value.to_owned();
    for _ in 0..DEEPEST {
        if value.len() < 1 << 16 {
            value = VARIABLE.replace_all(&value, meaning).into_owned();
        }
    }
    value
}

/// The paths at which a mount table has links, below a folder. Its listing does not show those.
pub fn links_below(settings: &HadoopSettings, table: &str, folder: &str) -> Vec<String> {
    let usual = settings
        .get("fs.defaultFS")
        .and_then(|url| url.strip_prefix("viewfs://"));
    let table = match (table, usual) {
        ("", Some(usual)) => usual.trim_end_matches('/'),
        _ => table,
    };
    let start = format!("fs.viewfs.mounttable.{table}.link.");
    let links = settings.keys().filter_map(|key| key.strip_prefix(&start));
    let folder = format!("{}/", folder.trim_end_matches('/'));
    links
        .filter(|link| link.starts_with(&folder))
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(files: &[(&str, &str)]) -> io::Result<HadoopSettings> {
        let folder = tempfile::tempdir().unwrap();
        for (name, body) in files {
            std::fs::write(
                folder.path().join(name),
                format!("<configuration>{body}</configuration>"),
            )
            .unwrap();
        }
        read_folder(folder.path())
    }

    #[test]
    fn includes_variables_and_old_keys_are_honoured() {
        let core = "<xi:include href='more.xml'/><xi:include href='gone.xml'><xi:fallback/></xi:include>
            <!-- <property><name>host</name><value>old</value></property> -->
            <property><value>hdfs://${host}:${env.NO_SUCH_PORT:-8020}</value><name>fs.default.name</name></property>";
        let more = "<property><name>host</name><description>d</description><value>a&amp;b</value></property>";
        let settings = read(&[("core-site.xml", core), ("more.xml", more)]).unwrap();
        assert_eq!(settings["fs.defaultFS"], "hdfs://a&b:8020");
    }

    #[test]
    fn what_cannot_be_honoured_is_named() {
        let error = |core| read(&[("core-site.xml", core)]).unwrap_err().to_string();
        assert!(error("<xi:include href='gone.xml'/>").contains("xi:include"));
        assert!(error("<xi:include href='core-site.xml'/>").contains("leads back to itself"));
        let undefined = "<property><name>fs.defaultFS</name><value>hdfs://${nn}</value></property>";
        assert!(error(undefined).contains("not defined: hdfs://${nn}"));
    }

    #[test]
    fn a_folder_has_the_links_that_are_below_it() {
        let link = |path| {
            (
                format!("fs.viewfs.mounttable.t.link.{path}"),
                "hdfs://a/b".to_owned(),
            )
        };
        let settings = HadoopSettings::from(["/data", "/data/old", "/database"].map(link));
        assert_eq!(links_below(&settings, "t", "/data"), ["/data/old"]);
    }
}
