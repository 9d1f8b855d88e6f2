import java.io.Serializable;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** The sales and log jobs, written plainly on Spark's RDD API. Each reads its input once and prints JSON. */
public final class PlainJobs {
    private static final Pattern REQUEST =
            Pattern.compile("^(\\S+) \\S+ \\S+ \\[([^\\]]+)\\] \"\\S+ (\\S+)[^\"]*\" (\\d{3}) (\\d+|-)");
    private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("dd/MMM/yyyy:HH:mm:ss Z", Locale.ENGLISH);

    record Sales(BigDecimal total, long count) implements Serializable {
        Sales plus(Sales other) {
            return new Sales(total.add(other.total), count + other.count);
        }
    }

    record Traffic(long count, long bytes, long first, long last) implements Serializable {
        Traffic plus(Traffic other) {
            return new Traffic(
                    count + other.count, bytes + other.bytes, Math.min(first, other.first), Math.max(last, other.last));
        }
    }

    public static void main(String[] args) throws Exception {
        try (JavaSparkContext spark = new JavaSparkContext(new SparkConf().setAppName("plain " + args[0]))) {
            JavaRDD<String> lines = spark.textFile(args[1]);
            System.out.write((args[0].equals("ventes") ? ventes(lines) : logs(lines)).getBytes("UTF-8"));
            System.out.flush();
        }
    }

    private static String ventes(JavaRDD<String> lines) {
        return lines.map(line -> line.split(" "))
                .mapToPair(sale -> new Tuple2<>(sale[1] + " " + sale[0].substring(0, 4), new Sales(new BigDecimal(sale[3]), 1)))
                .reduceByKey(Sales::plus)
                .collect()
                .stream()
                .sorted(Comparator.comparing(Tuple2::_1))
                .map(row -> "[\"%s, %s, %d]".formatted(row._1.replace(" ", "\", "), row._2.total, row._2.count))
                .collect(Collectors.joining(", ", "[", "]"));
    }

    /** One shuffle serves all three tables: a key's first letter says which it is in. */
    private static String logs(JavaRDD<String> lines) {
        JavaPairRDD<String, Traffic> counts = lines.map(REQUEST::matcher)
                .filter(Matcher::find)
                .flatMapToPair(request -> {
                    long time = OffsetDateTime.parse(request.group(2), TIME).toEpochSecond();
                    long bytes = request.group(5).equals("-") ? 0 : Long.parseLong(request.group(5));
                    Traffic one = new Traffic(1, bytes, time, time);
                    return List.of(
                                    new Tuple2<>("i" + request.group(1), one),
                                    new Tuple2<>("r" + request.group(3), one),
                                    new Tuple2<>("s" + request.group(4), one))
                            .iterator();
                })
                .reduceByKey(Traffic::plus, 4)
                .cache();
        List<Tuple2<String, Traffic>> statuses = table(counts, 's').collect().stream()
                .sorted(Comparator.comparing(Tuple2::_1))
                .toList();
        Traffic all = statuses.stream().map(Tuple2::_2).reduce(Traffic::plus).orElseThrow();
        long errors = statuses.stream().filter(row -> row._1.compareTo("s400") >= 0).mapToLong(row -> row._2.count).sum();
        return "[%d, %d, %d, %d, \"%s\", \"%s\", %s, %s, %s]".formatted(
                all.count, errors, all.bytes, table(counts, 'i').count(),
                Instant.ofEpochSecond(all.first), Instant.ofEpochSecond(all.last),
                json(table(counts, 'i').takeOrdered(5, new MostFirst()), "\""),
                json(table(counts, 'r').takeOrdered(5, new MostFirst()), "\""),
                json(statuses, ""));
    }

    private static JavaPairRDD<String, Traffic> table(JavaPairRDD<String, Traffic> counts, char letter) {
        return counts.filter(row -> row._1.charAt(0) == letter);
    }

    private static String json(List<Tuple2<String, Traffic>> rows, String quote) {
        return rows.stream()
                .map(row -> "[" + quote + row._1.substring(1) + quote + ", " + row._2.count + "]")
                .collect(Collectors.joining(", ", "[", "]"));
    }

    private static final class MostFirst implements Comparator<Tuple2<String, Traffic>>, Serializable {
        @Override
        public int compare(Tuple2<String, Traffic> a, Tuple2<String, Traffic> b) {
            int byCount = Long.compare(b._2.count, a._2.count);
            return byCount != 0 ? byCount : a._1.compareTo(b._1);
        }
    }
}
