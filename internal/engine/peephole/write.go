package peephole

// write puts the allocated code in place of the function's.
func (l *lifted) write() {
	a, fr := &l.allocation, &l.frame
	list := l.instructions[:0]
	for i := range l.blocks {
		l.blocks[i].first, l.blocks[i].end = 0, 0
	}
	start := &l.blocks[0]
	*start = block{offset: nowhere, when: always, taken: nowhere, next: fr.body}
	if fr.needsCheck() {
		list = fr.appendCheck(list)
		start.end, start.when, start.taken = int32(len(list)), belowOrEqual, fr.grow
		list = fr.appendGrowth(list)
		l.blocks[fr.grow].first, l.blocks[fr.grow].end, l.blocks[fr.grow].next = start.end, int32(len(list)), fr.body
	}
	l.sequence = append(l.sequence[:0], 0)
	for i := range l.flow {
		b := &l.blocks[l.flow[i].source]
		b.first, b.when = int32(len(list)), l.flow[i].when
		if i == 0 {
			list = fr.appendPrologue(list)
		}
		list = a.appendStretch(a.appendStretch(list, a.results[i].body), a.results[i].edge)
		b.end = int32(len(list))
		if !l.flow[i].isCold {
			l.sequence = append(l.sequence, l.flow[i].source)
		}
	}
	l.instructions = list
}

func (a *allocator) appendStretch(list []instruction, s stretch) []instruction {
	stores := a.stores[s.firstStore:s.endStore]
	for i := s.first; ; i++ {
		for ; len(stores) > 0 && stores[0].at == i; stores = stores[1:] {
			if pending := stores[0]; a.isMade(pending) {
				list = append(list, store(a.slotOf(pending.variable), pending.register))
			}
		}
		if i == s.end {
			return list
		}
		if a.code[i].op == opReturn {
			list = a.frame.appendEpilogue(list)
		}
		list = append(list, a.code[i])
	}
}
