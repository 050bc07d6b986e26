// Brian2's SynapticPathway queues each synapse. This queues rows: the synapses of one source and one delay.
// Where rows would be short, it queues each synapse with its target. The order of delivery is Brian2's.
class RowPathway {
public:
    struct Row {
        const int *listed, *targets;  // both null if the synapses follow one another from `first`
        int first, size;
    };
    std::vector<int>& sources;

    // In `adjacent` rows the synapses follow one another, and so do their targets.
    RowPathway(std::vector<int>& sources, std::vector<int>& targets, bool adjacent, int start, int stop)
        : sources(sources), targets(targets), adjacent(adjacent), start(start), stop(stop), queue(1) {}

    template <typename Seconds>
    __attribute__((noinline, cold)) void prepare(int, int, Seconds* delays, int delay_count, int*, int synapses, double dt) {
        // Spikes of the last run may still be on their way, and must outlive their lists.
        std::rotate(queue.begin(), queue.begin() + now, queue.end());
        now = 0;
        for (Due& due : queue)
            if (!adjacent) unpack(due);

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
                const int delay = delays[delay_count > 1 ? synapse : 0] / dt + 0.5;
                if (delay < 0) fail("A synapse has a negative delay.");
                own[k] = {delay, synapse, list ? list[2 * k + 1] : targets[synapse]};
                longest = std::max(longest, delay);
            }
            if (!std::is_sorted(own.begin(), own.end())) {
                std::sort(own.begin(), own.end());
                if (!list && !adjacent) resorted.resize(2 * (size_t)synapses), list = &resorted[2 * begin];
            }
            bundle(own, list);
            first_bundle.push_back(bundles.size());
        }
        singles.clear();
        if (!adjacent && synapses < SHORTEST_ROWS * bundles.size()) keep_singly(ends);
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
            const size_t begin = first_bundle[spikes[k] - start], end = first_bundle[spikes[k] - start + 1];
            for (size_t each = begin; each < end; each++) {
                if (singles.empty()) queue[(now + bundles[each].delay) & mask].rows.push_back(bundles[each].row);
                else queue[(now + singles[each].delay) & mask].add(singles[each].index, singles[each].target);
            }
        }
    }

    const std::vector<Row>& due() {
        Due& due = queue[now];
        if (due.count && !due.listed) list_first(due);
        return due.rows;
    }

private:
    static constexpr int SHORTEST_ROWS = 6;  // synapses, on average
    struct Bundle {
        Row row;
        int delay;
    };
    struct Synapse {
        int delay, index, target;
        bool operator<(const Synapse& other) const { return delay != other.delay ? delay < other.delay : index < other.index; }
    };
    // What arrives in one step: single synapses, and then rows.
    struct Due {
        std::vector<int> synapses, targets;
        std::vector<Row> rows;
        size_t count = 0;
        bool listed = false;  // whether the first row is that of the single synapses

        void add(int synapse, int target) {
            if (count == synapses.size()) grow();
            synapses[count] = synapse, targets[count++] = target;
        }
        __attribute__((noinline, cold)) void grow() { synapses.resize(2 * count + 8), targets.resize(2 * count + 8); }
        void clear() { rows.clear(), count = 0, listed = false; }
    };
    std::vector<int>& targets;
    bool adjacent;
    int start, stop;
    size_t now = 0, mask = 0;
    std::vector<Bundle> bundles;
    std::vector<Synapse> singles;      // in place of the bundles
    std::vector<size_t> first_bundle;  // of each source
    std::vector<Due> queue;
    std::vector<int> lists, resorted;  // what rows point into

    __attribute__((noinline)) static void list_first(Due& due) {
        due.rows.push_back({due.synapses.data(), due.targets.data(), 0, (int)due.count});
        for (size_t k = due.rows.size() - 1; k > 0; k--) std::swap(due.rows[k], due.rows[k - 1]);
        due.listed = true;
    }

    Synapse synapse_of(const Row& row, int k, int delay) const {
        return row.listed ? Synapse{delay, row.listed[k], row.targets[k]} : Synapse{delay, row.first + k, targets[row.first + k]};
    }

    void unpack(Due& due) {
        for (size_t each = due.listed; each < due.rows.size(); each++) {
            for (int k = 0; k < due.rows[each].size; k++) {
                const Synapse synapse = synapse_of(due.rows[each], k, 0);
                due.add(synapse.index, synapse.target);
            }
        }
        due.rows.clear();
        due.listed = false;
    }

    void keep_singly(const std::vector<size_t>& ends) {
        singles.resize(sources.size());
        Synapse* next = singles.data();
        for (const Bundle& each : bundles)
            for (int k = 0; k < each.row.size; k++) *next++ = synapse_of(each.row, k, each.delay);
        std::copy(ends.begin(), ends.end() - 1, first_bundle.begin() + 1);
        std::vector<Bundle>().swap(bundles);
        std::vector<int>().swap(lists);
        std::vector<int>().swap(resorted);
    }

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
            bundles.push_back({{listed, listed ? listed + size : nullptr, first.index, size}, first.delay});
        }
    }
};
