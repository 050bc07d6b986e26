// Brian2's SynapticPathway queues each synapse. This queues rows: the synapses of one source and one delay.
// They are delivered in the same order.
class RowPathway {
public:
    struct Row {
        int* listed;  // the synapses and then their targets; null if the synapses follow one another from `first`
        int first, size;
    };
    std::vector<int>& sources;

    // In `adjacent` rows the synapses follow one another, and so do their targets.
    RowPathway(std::vector<int>& sources, std::vector<int>& targets, bool adjacent, int start, int stop)
        : sources(sources), targets(targets), adjacent(adjacent), start(start), stop(stop), queue(1) {}

    template <typename Seconds>
    __attribute__((noinline, cold)) void prepare(int, int, Seconds* delays, int delay_count, int*, int synapses, double dt) {
        const auto delay_of = [&](int synapse) { return (int)(delays[delay_count > 1 ? synapse : 0] / dt + 0.5); };
        // Spikes of the last run may still be on their way, and keep their lists.
        std::vector<int> own_lists;
        for (auto& rows : queue)
            for (const Row& row : rows)
                if (row.listed) own_lists.insert(own_lists.end(), row.listed, row.listed + 2 * row.size);
        int* kept = own_lists.data();
        for (auto& rows : queue)
            for (Row& row : rows)
                if (row.listed) row.listed = kept, kept += 2 * row.size;
        travelling.swap(own_lists);

        const std::vector<size_t> ends = list_by_source(synapses);
        std::vector<Synapse> own;
        bundles.clear();
        first_bundle.assign(1, 0);
        int longest = 0;
        for (size_t source = 0, begin = 0; source < stop - start; begin = ends[source++]) {
            int* list = lists.empty() ? nullptr : &lists[0] + 2 * begin;
            own.resize(ends[source] - begin);
            for (size_t k = 0; k < own.size(); k++) {
                const int synapse = list ? list[2 * k] : begin + k;
                own[k] = {delay_of(synapse), synapse, list ? list[2 * k + 1] : targets[synapse]};
                if (own[k].delay < 0) fail("A synapse has a negative delay.");
                longest = std::max(longest, own[k].delay);
            }
            if (!std::is_sorted(own.begin(), own.end())) {
                std::sort(own.begin(), own.end());
                if (!list && !adjacent) list = spare_list(synapses) + 2 * begin;
            }
            bundle(own, list);
            first_bundle.push_back(bundles.size());
        }
        std::rotate(queue.begin(), queue.begin() + now, queue.end());
        now = 0;
        while (queue.size() <= longest) queue.resize(2 * queue.size());
        mask = queue.size() - 1;
    }

    void advance() {
        queue[now].clear();
        now = (now + 1) & mask;
    }

    __attribute__((noinline)) void push(const int* spikes, int count) {
        for (int k = 0; k < count; k++) {
            if (spikes[k] < start || spikes[k] >= stop) continue;
            const size_t source = spikes[k] - start, end = first_bundle[source + 1];
            for (size_t each = first_bundle[source]; each < end; each++)
                queue[(now + bundles[each].delay) & mask].push_back(bundles[each].row);
        }
    }

    const std::vector<Row>& due() const { return queue[now]; }

private:
    struct Bundle {
        Row row;
        int delay;
    };
    struct Synapse {
        int delay, index, target;
        bool operator<(const Synapse& other) const { return delay != other.delay ? delay < other.delay : index < other.index; }
    };
    std::vector<int>& targets;
    bool adjacent;
    int start, stop;
    size_t now = 0, mask = 0;
    std::vector<Bundle> bundles;
    std::vector<size_t> first_bundle;  // of each source
    std::vector<std::vector<Row>> queue;
    std::vector<int> lists, resorted, travelling;  // what rows point into

    // Where each source's synapses end. Unless they are in order of source, `lists` gets each with its target.
    __attribute__((noinline)) std::vector<size_t> list_by_source(int synapses) {
        std::vector<size_t> ends(stop - start + 1);
        for (int source : sources) ends[source - start + 1]++;
        for (int source = 0; source < stop - start; source++) ends[source + 1] += ends[source];
        lists.resize(std::is_sorted(sources.begin(), sources.end()) ? 0 : 2 * (size_t)synapses);
        for (int k = 0; k < synapses; k++) {
            const size_t place = ends[sources[k] - start]++;
            if (!lists.empty()) lists[2 * place] = k, lists[2 * place + 1] = targets[k];
        }
        return ends;
    }

    int* spare_list(int synapses) {
        if (resorted.size() < 2 * (size_t)synapses) resorted.resize(2 * (size_t)synapses);
        return resorted.data();
    }

    // Cuts one source's synapses into rows.
    __attribute__((noinline)) void bundle(const std::vector<Synapse>& own, int* list) {
        for (size_t begin = 0, end; begin < own.size(); begin = end) {
            const Synapse first = own[begin];
            bool gapless = true;
            for (end = begin + 1; end < own.size() && own[end].delay == first.delay; end++) {
                const bool follows = own[end].index == first.index + end - begin;
                if (adjacent && !(follows && own[end].target == first.target + end - begin)) break;
                gapless &= follows;
            }
            const int size = end - begin;
            int* listed = gapless ? nullptr : list + 2 * begin;
            for (int k = 0; listed && k < size; k++) listed[k] = own[begin + k].index, listed[size + k] = own[begin + k].target;
            bundles.push_back({{listed, first.index, size}, first.delay});
        }
    }
};
