package api

import (
	"github.com/postern/postern/pkg/internal/policy"
)

func (c *call) listGroups() (any, error) {
	return c.Admin.Groups(c.Context(), c.actor(), c.selection)
}

func (c *call) putGroup() (any, error) {
	return trimmed(c.Admin.CreateGroup(c.Context(), c.actor(), c.path["group"], c.options))
}

func (c *call) deleteGroup() (any, error) {
	return trimmed(c.Admin.DeleteGroup(c.Context(), c.actor(), c.path["group"], c.options))
}

func (c *call) listMembers() (any, error) {
	return c.Admin.Members(c.Context(), c.actor(), c.path["group"], c.selection)
}

func (c *call) addMember() (any, error) {
	return trimmed(c.Admin.AddMember(c.Context(), c.actor(), c.member(), c.options))
}

func (c *call) removeMember() (any, error) {
	return trimmed(c.Admin.RemoveMember(c.Context(), c.actor(), c.member(), c.options))
}

func (c *call) member() policy.Member {
	return policy.Member{Group: c.path["group"], User: c.path["user"]}
}
