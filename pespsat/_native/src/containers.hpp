// The containers that the SAT solver and the searches share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "large_vector.hpp"
#include "random.hpp"
#include "self_check.hpp"

constexpr uint32_t none = UINT32_MAX;

template <class T>
class Span {
public:
    Span(const T* first, size_t size) : first_(first), size_(size) {}
    Span(const std::vector<T>& items) : Span(items.data(), items.size()) {}

    const T* begin() const { return first_; }
    const T* end() const { return first_ + size_; }
    const T& operator[](size_t index) const {
        assert(index < size_);
        return first_[index];
    }
    uint32_t size() const { return size_; }

private:
    const T* first_;
    size_t size_;
};

// Many lists in one array.
struct Lists {
    LargeVector<uint32_t> items;
    LargeVector<uint32_t> starts{0};

    Span<uint32_t> operator[](uint32_t list) const {
        return {items.data() + starts[list], starts[list + 1] - starts[list]};
    }
    uint32_t size() const { return starts.size() - 1; }

    void push_back(Span<uint32_t> list) {
        items.insert(items.end(), list.begin(), list.end());
        starts.push_back(items.size());
    }
};

// A subset of 0..capacity-1 that inserts, erases and draws in constant time.
class IndexSet {
public:
    explicit IndexSet(uint32_t capacity) : places_(capacity, none) {}

    void grow(uint32_t capacity) { places_.resize(capacity, none); }

    bool contains(uint32_t item) const { return places_[item] != none; }
    bool empty() const { return items_.empty(); }
    uint32_t size() const { return items_.size(); }
    uint32_t draw(Random& random) const { return items_[random.below(size())]; }
    uint32_t back() const { return items_.back(); }
    auto begin() const { return items_.begin(); }
    auto end() const { return items_.end(); }

    void insert(uint32_t item) {
        assert(!contains(item));
        places_[item] = size();
        items_.push_back(item);
    }

    void erase(uint32_t item) {
        assert(contains(item));
        places_[items_.back()] = places_[item];
        items_[places_[item]] = items_.back();
        items_.pop_back();
        places_[item] = none;
    }

    void set(uint32_t item, bool present) {
        if (present != contains(item)) present ? insert(item) : erase(item);
    }

    void toggle(uint32_t item) { contains(item) ? erase(item) : insert(item); }

    void clear() {
        for (const uint32_t item : items_) places_[item] = none;
        items_.clear();
    }

private:
    LargeVector<uint32_t> items_, places_;
};

// A subset of 0..capacity-1 with the item of least key on top.
template <class Key>
class IndexHeap {
public:
    explicit IndexHeap(uint32_t capacity) : places_(capacity, none) {}

    bool contains(uint32_t item) const { return places_[item] != none; }
    bool empty() const { return entries_.empty(); }
    uint32_t top() const { return entries_[0].item; }

    // The top, or the next best if the top is `avoided` and not alone.
    uint32_t top_but(uint32_t avoided) const {
        if (top() != avoided || entries_.size() == 1) return top();
        return entries_[entries_.size() > 2 && entries_[2].key < entries_[1].key ? 2 : 1].item;
    }

    void set(uint32_t item, Key key) {
        if (!contains(item)) {
            places_[item] = entries_.size();
            entries_.emplace_back();
        }
        settle(places_[item], {key, item});
    }

    void erase(uint32_t item) {
        assert(contains(item));
        const Entry last = entries_.back();
        entries_.pop_back();
        if (last.item != item) settle(places_[item], last);
        places_[item] = none;
    }

    // For the self-checks: whether each item is in its place, with the key that `key_of` gives it.
    template <class KeyOf>
    bool is_ordered_by(KeyOf&& key_of) const {
        for (size_t place = 0; place < entries_.size(); ++place) {
            const auto& [key, item] = entries_[place];
            if (places_[item] != place || key != key_of(item)) return false;
            if (place > 0 && key < entries_[(place - 1) / 2].key) return false;
        }
        return true;
    }

private:
    struct Entry {
        Key key;
        uint32_t item;
    };

    void settle(size_t place, Entry entry) {
        for (; place > 0 && entry.key < entries_[(place - 1) / 2].key; place = (place - 1) / 2)
            put(place, entries_[(place - 1) / 2]);
        for (size_t child; (child = 2 * place + 1) < entries_.size(); place = child) {
            child += child + 1 < entries_.size() && entries_[child + 1].key < entries_[child].key;
            if (!(entries_[child].key < entry.key)) break;
            put(place, entries_[child]);
        }
        put(place, entry);
    }

    void put(size_t place, Entry entry) {
        entries_[place] = entry;
        places_[entry.item] = place;
    }

    std::vector<Entry> entries_;
    std::vector<uint32_t> places_;
};
