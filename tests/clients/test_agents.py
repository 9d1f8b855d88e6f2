"""Robots and people, by their agents."""

import crawleruseragents
from binary import run

WEBKIT = "AppleWebKit/537.36 (KHTML, like Gecko)"
IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko)"
ANDROID = "Mozilla/5.0 (Linux; Android 14; {}) " + WEBKIT + " Version/4.0 Chrome/131.0.6778.81 Mobile Safari/537.36"
WINDOWS = f"Mozilla/5.0 (Windows NT 10.0; Win64; x64) {WEBKIT} Chrome/131.0.0.0 Safari/537.36"
PEOPLE = [
    *(WINDOWS + more for more in ("", " Edg/131.0.0.0", " OPR/115.0.0.0", " YaBrowser/24.10.0.0", " Vivaldi/7.0")),
    "Mozilla/5.0 (X11; Ubuntu; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0",
    "Mozilla/5.0 (Windows NT 10.0; Trident/7.0; rv:11.0) like Gecko",
    "Mozilla/5.0 (compatible; MSIE 10.0; Windows NT 6.2; Trident/6.0)",
    "Opera/9.80 (Android; Opera Mini/82.0.2254/191.371; U; en) Presto/2.12.423 Version/12.16",
    f"{IPHONE} Version/18.1 Mobile/15E148 Safari/604.1",
    f"{IPHONE} GSA/345.1.700451354 Mobile/15E148 Safari/604.1",
    f"{IPHONE} Version/18.1 Mobile/15E148 DuckDuckGo/7 Safari/605.1.15",
    f"{IPHONE} Mobile/22B83 [FBAN/FBIOS;FBAV/491.0.0.66.97;FBDV/iPhone15,2;FBSN/iOS;FBLC/fr_FR;FBRV/67]",
    f"{IPHONE} Mobile/22B83 Instagram 359.0.0.33.106 (iPhone14,5; iOS 18_1; fr_FR; fr; scale=3.00; 1170x2532)",
    f"{IPHONE} Mobile/15E148 [LinkedInApp]/9.30.2438",
    f"{IPHONE} Mobile/15E148 [Pinterest/iOS]",
    f"{IPHONE} Version/18.1 Mobile/15E148 Snapchat/13.18.0.43 (like Safari/8619.2.8.10.7, panda)",
    f"{IPHONE} Mobile/15E148 MicroMessenger/8.0.54(0x1800363a) NetType/WIFI Language/zh_CN",
    f"{IPHONE} Mobile/15E148 Twitter for iPhone/10.68",
    *(
        ANDROID.format(model)
        for model in ("K", "CUBOT KingKong 9", "Cubot_X30 Build/QP1A; wv", "POWERBOT 2", "moto g(8) power")
    ),
    ANDROID.format("Pixel 8; wv")
    + " Instagram 358.0.0.51.97 Android (34/14; 420dpi; 1080x2400; Google/google; Pixel 8; shiba)",
    ANDROID.format("Pixel 8; wv") + " [FB_IAB/FB4A;FBAV/491.0.0.58.78;]",
    ANDROID.format("SM-S918B; wv")
    + " musical_ly_2023706030 AppName/musical_ly Channel/googleplay BytedanceWebview/d8a21c6",
    ANDROID.format("SM-S918B") + " SamsungBrowser/27.0",
]


def classified(agents):
    escaped = (agent.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") for agent in agents)
    log = "".join(f'::1 - - [10/Mar/2024:12:00:00 +0000] "GET / HTTP/1.1" 200 1 "-" "{agent}"\n' for agent in escaped)
    return run("logs --by agent,bot --json", stdin=log.encode()).json()["rows"]


def test_nearly_all_known_crawlers_are_named_robots():
    rows = classified(agent for crawler in crawleruseragents.CRAWLER_USER_AGENTS_DATA for agent in crawler["instances"])
    robots = [row for row in rows if row["bot"]]
    assert len(robots) >= 0.95 * len(rows) > 1000, [row["agent"] for row in rows if not row["bot"]]
    assert [row for row in robots if row["bot"].lower() == "mozilla"] == []


def test_people_are_not():
    assert [(row["bot"], row["agent"]) for row in classified(PEOPLE) if row["bot"]] == []
