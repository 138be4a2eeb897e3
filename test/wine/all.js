// The tests under Wine, which scripts/wine/main.js runs. One after the other, since some of them
// switch the machine off.
const topics = process.env.WINE_TOPICS.split(' ');
await Promise.all(topics.map((topic) => import(`./topics/${topic}.js`)));
