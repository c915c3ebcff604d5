import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.PhraseQuery;
import org.apache.lucene.store.ByteBuffersDirectory;
import org.apache.lucene.store.Directory;

/** Lucene in memory: threads fill one index, and then count phrases in it. */
public class Search {
    private static final int WORDS = 500;
    private static final int WORDS_A_DOCUMENT = 60;
    private static final int DOCUMENTS_A_QUERY = 100;

    private static long index(IndexWriter writer, int worker, long rounds) throws Exception {
        long state = worker + 1;
        for (long i = 0; i < rounds; i++) {
            StringBuilder text = new StringBuilder();
            for (int word = 0; word < WORDS_A_DOCUMENT; word++) {
                state = Workers.nextRandom(state);
                text.append(" w").append((state >>> 33) % WORDS);
            }
            Document document = new Document();
            document.add(new TextField("text", text.toString(), Field.Store.NO));
            writer.addDocument(document);
        }
        return rounds;
    }

    private static long search(IndexSearcher searcher, int worker, long rounds) throws Exception {
        long hits = 0;
        for (long i = 0; i < rounds / DOCUMENTS_A_QUERY; i++) {
            hits += searcher.count(new PhraseQuery("text", "w" + i % WORDS, "w" + (i * 7 + worker) % WORDS));
        }
        return hits;
    }

    public static void main(String[] arguments) throws Exception {
        Directory directory = new ByteBuffersDirectory();
        try (IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig(new StandardAnalyzer()))) {
            Workers.run(arguments, (worker, rounds) -> index(writer, worker, rounds));
        }
        try (DirectoryReader reader = DirectoryReader.open(directory)) {
            IndexSearcher searcher = new IndexSearcher(reader);
            long hits = Workers.run(arguments, (worker, rounds) -> search(searcher, worker, rounds));
            System.out.println("documents " + reader.numDocs() + ", hits " + hits);
        }
    }
}
